// Arithmetic and array indexing: a sieve and an escape-time fractal.
function countPrimes(limit) {
  var composite = new Uint8Array(limit), count = 0;
  for (var i = 2; i < limit; i++) {
    if (composite[i]) continue;
    count++;
    for (var j = i * i; j < limit; j += i) composite[j] = 1;
  }
  return count;
}

function fractal(size) {
  var rows = [];
  for (var y = 0; y < size; y++) {
    var row = rows[y] = [];
    for (var x = 0; x < size; x++) {
      var re = 0, im = 0, n = 0;
      while (n < 60 && re * re + im * im < 4) {
        var next = re * re - im * im + 3 * x / size - 2;
        im = 2 * re * im + 2 * y / size - 1;
        re = next;
        n++;
      }
      row[x] = n;
    }
  }
  return rows.reduce(function (sum, r) { return sum + Math.max.apply(null, r) + r[size >> 2]; }, 0);
}

countPrimes(1500000) + " " + fractal(420);
