// String building, regular expressions and JSON.
function sentence(seed, length) {
  var parts = ["ka", "lo", "mi", "ren", "tu", "sha", "vo"], words = [];
  for (var i = 0; i < length; i++) {
    seed = seed * 75 % 65537;
    words.push(parts[seed % 7] + parts[(seed >> 4) % 7] + (seed % 5 ? "" : seed % 100));
  }
  return words.join(" ");
}

function main(rounds) {
  var sum = 0;
  for (var r = 1; r <= rounds; r++) {
    var counts = {};
    var text = sentence(r, 400).replace(/([a-z]+)(\d+)/g, function (all, word, number) {
      return number + "-" + word.toUpperCase();
    });
    text.split(/\s+/).forEach(function (word) { counts[word] = (counts[word] || 0) + 1; });
    var copy = JSON.parse(JSON.stringify({ text: text, counts: counts }));
    var index = encodeURIComponent(Object.keys(copy.counts).sort().join(","));
    for (var i = 0; i < index.length; i += 7) sum = (sum * 31 + index.charCodeAt(i)) % 1000003;
  }
  return sum;
}

main(250);
