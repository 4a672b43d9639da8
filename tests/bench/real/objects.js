// Allocation, property look-up and garbage collection: search trees with parent cycles.
function Node(key, parent) {
  this.key = key;
  this.parent = parent;
  this.left = this.right = null;
}

Node.prototype.insert = function (key) {
  var side = key < this.key ? "left" : "right";
  if (this[side]) this[side].insert(key);
  else this[side] = new Node(key, this);
};

Node.prototype.weigh = function (depth) {
  return depth + (this.left ? this.left.weigh(depth + 1) : 0) +
      (this.right ? this.right.weigh(depth + 1) : 0);
};

function main(rounds) {
  var seed = 1, total = 0;
  for (var r = 0; r < rounds; r++) {
    var root = new Node(32768, null);
    for (var i = 0; i < 1500; i++) {
      seed = seed * 75 % 65537;
      root.insert(seed);
    }
    total += root.weigh(0);
  }
  return total;
}

main(85);
