// The line and the exact confidence set, as the library's fit(x, y).invert(readings) finds them.
const Line = (() => {
  const total = (items, term) => items.reduce((sum, item) => sum + term(item), 0);

  function usable(points, weighted) {
    const refuse = (message) => new InputError("standards", message);
    if (weighted && points.some((point) => point.x < 0)) {
      throw refuse("Weights of 1/x² need concentrations above 0. Correct them, or use no weights.");
    }
    const kept = weighted ? points.filter((point) => point.x > 0) : points;
    const aside = kept.length < points.length ? ", not counting blanks, which 1/x² leaves out" : "";
    if (kept.length < 3) {
      throw refuse(`A line and its scatter need at least 3 standards${aside}. Add more rows.`);
    }
    if (kept.every((point) => point.x === kept[0].x)) {
      throw refuse(`A line needs at least 2 different concentrations${aside}. Add another.`);
    }
    if (kept.every((point) => point.y === kept[0].y)) {
      throw refuse("Every response is the same. Check that the second column is the response.");
    }
    return kept.map((point) => ({ ...point, w: weighted ? point.x ** -2 : 1 }));
  }

  // Squares that are only rounding error count as none.
  function withoutRounding(squares, values) {
    const rounding = 32 * Number.EPSILON * Math.max(...values.map(Math.abs));
    return squares <= values.length * rounding ** 2 ? 0 : squares;
  }

  function fit(allPoints, weighted) {
    const points = usable(allPoints, weighted);
    const W = total(points, (p) => p.w);
    const xBar = total(points, (p) => p.w * p.x) / W;
    const yBar = total(points, (p) => p.w * p.y) / W;
    const Sxx = total(points, (p) => p.w * (p.x - xBar) ** 2);
    const b = total(points, (p) => p.w * (p.x - xBar) * (p.y - yBar)) / Sxx;
    const squares = withoutRounding(
      total(points, (p) => p.w * (p.y - yBar - b * (p.x - xBar)) ** 2),
      points.map((p) => Math.sqrt(p.w) * p.y),
    );
    return { points, weighted, n: points.length, W, xBar, yBar, Sxx, b, a: yBar - b * xBar, squares };
  }

  // The p-value of a term in x², from the part of x² that the line cannot already follow.
  function chanceOfBend({ points, n, W, xBar, Sxx, a, b, squares }) {
    if (n < 4 || squares === 0 || new Set(points.map((p) => p.x)).size < 3) return 1;
    const skew = total(points, (p) => p.w * (p.x - xBar) ** 3) / Sxx;
    const term = (p) => (p.x - xBar) ** 2 - skew * (p.x - xBar) - Sxx / W;
    const explained =
      total(points, (p) => p.w * term(p) * (p.y - a - b * p.x)) ** 2 /
      total(points, (p) => p.w * term(p) ** 2);
    const left = Math.max(squares - explained, 0) / (n - 3);
    return Distributions.chanceOfGreaterF(explained / left, 1, n - 3);
  }

  // The set of u for which A·u² − 2H·u + C ≤ 0, moved along by the standards' mean.
  function solve(A, H, C, xBar, noScatter) {
    const discriminant = noScatter ? 0 : H ** 2 - A * C;
    // Written so, neither root loses digits when A is near 0.
    const q = H + (H < 0 ? -1 : 1) * Math.sqrt(Math.max(discriminant, 0));
    const roots = q === 0 ? [0, 0] : [q / A, C / q];
    const [first, last] = [xBar + Math.min(...roots), xBar + Math.max(...roots)];
    if (A > 0 || (A === 0 && H !== 0)) return { shape: "interval", pieces: [[first, last]], roots };
    if (discriminant > 0) {
      return { shape: "two_rays", pieces: [[-Infinity, first], [last, Infinity]], roots };
    }
    return { shape: "whole_line", pieces: [[-Infinity, Infinity]], roots: [NaN, NaN] };
  }

  function invert(line, readings, confidenceLevel) {
    const { points, weighted, n, W, xBar, yBar, Sxx, b, squares } = line;
    const m = readings.length;
    const mean = total(readings, (y) => y) / m;
    const scatter = withoutRounding(total(readings, (y) => (y - mean) ** 2), readings);
    const estimate = b === 0 ? NaN : xBar + (mean - yBar) / b;

    // Far below the standards, 1/x² would give a reading no error. The lowest standard's stands in.
    const lowest = Math.min(...points.map((p) => p.x));
    const floored = weighted && Math.abs(estimate) < lowest / 2;
    // A reading's standard deviation at x is s × (start + rate × (x − xBar)).
    let [start, rate] = [1, 0];
    if (weighted) [start, rate] = floored ? [lowest, 0] : [xBar, 1];

    const pooled = scatter > 0 && !floored && (!weighted || b !== 0);
    const ownSquares = pooled ? scatter / (weighted ? estimate ** 2 : 1) : 0;
    const df = pooled ? n + m - 3 : n - 2;
    const s = Math.sqrt((squares + ownSquares) / df);
    const t = Distributions.studentT(confidenceLevel, df);
    const k = (t * s) ** 2;
    const A = b ** 2 - k * (1 / Sxx + rate ** 2 / m);
    const H = b * (mean - yBar) + (k * start * rate) / m;
    const C = (mean - yBar) ** 2 - k * (1 / W + start ** 2 / m);
    const margin = (x) =>
      Math.sqrt(k * (1 / W + (x - xBar) ** 2 / Sxx + (start + rate * (x - xBar)) ** 2 / m));
    const spread = ownSquares / (m - 1) / (squares / (n - 2));
    const disagree =
      pooled && squares > 0 && Distributions.chanceOfGreaterF(spread, m - 1, n - 2) < 0.001;
    return {
      ...solve(A, H, C, xBar, s === 0),
      ...{ m, mean, estimate, floored, pooled, ownSquares, df, s, t, A, H, C, margin, disagree },
    };
  }

  return { fit, invert, chanceOfBend };
})();
