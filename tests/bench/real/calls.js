// Recursion, closures, callbacks from built-ins and exceptions.
function queens(size, row, columns, rising, falling) {
  if (row === size) return 1;
  var count = 0;
  for (var bit = 1; bit < 1 << size; bit <<= 1) {
    if (!((columns | rising | falling) & bit))
      count += queens(size, row + 1, columns | bit, (rising | bit) << 1, (falling | bit) >> 1);
  }
  return count;
}

function scaler(by) {
  return function (x) { return x * by % 1009; };
}

function checked(x) {
  if (x % 11 === 0) throw new RangeError("multiple of eleven: " + x);
  return x;
}

function pipeline(rounds) {
  var values = [], total = 0;
  for (var i = 1; i <= 200; i++) values.push(i);
  for (var r = 2; r < rounds; r++) {
    values.map(scaler(r))
        .filter(function (x) { return x & 1; })
        .sort(function (a, b) { return a - b; })
        .forEach(function (x, at) {
          try {
            total += at * checked(x);
          } catch (error) {
            total -= error.message.length;
          }
        });
  }
  return total;
}

queens(9, 0, 0, 0, 0) + " " + pipeline(2200);
