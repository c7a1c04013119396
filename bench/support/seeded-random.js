/** Park and Miller's generator: numbers between 0 and 1, the same for the same seed. */
function seededRandom(seed) {
  return () => (seed = (seed * 48271) % 2147483647) / 2147483647;
}

module.exports = { seededRandom };
