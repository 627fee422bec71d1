// The two-beam equations in one column of a foil with a defect. Nothing here draws.
//
// Lengths are in nm. A `setting` holds defect ("dislocation" or "fault"), burgers (g.b), twelfths
// (12 g.R), excitation (s in 1/nm), depth (of the defect at x = y = 0) and absorption (xi/xi').
"use strict";

const dhwDefects = (() => {
  const THICKNESS = 200;
  const EXTINCTION = 50;
  const MEAN_OVER_ANOMALOUS = 0.9; // xi'_0 / xi'_g
  const SLOPE = 0.5; // of the dislocation, along y
  const SLICES_PER_DISTANCE = 6; // the field turns over the distance from the core
  const THICKEST_SLICE = 1;

  const times = ([a, b], [c, d]) => [a * c - b * d, a * d + b * c];
  const plus = ([a, b], [c, d]) => [a + c, b + d];
  const exp = ([a, b]) => [Math.exp(a) * Math.cos(b), Math.exp(a) * Math.sin(b)];

  // exp(h N) = [[A, B], [B, D]] for N = [[-a, c], [c, 2 pi i s - a]], as [A, B, D].
  function slice({ excitation, absorption }, h) {
    const c = [(-Math.PI * absorption) / EXTINCTION, Math.PI / EXTINCTION];
    const half = Math.PI * excitation;
    const [re, im] = plus(times(c, c), [-half * half, 0]);
    const [size, angle] = [Math.hypot(re, im) ** 0.5, Math.atan2(im, re) / 2];
    const [up, down] = [h, -h].map((t) => exp([t * size * Math.cos(angle), t * size * Math.sin(angle)]));
    const cosh = times(plus(up, down), [0.5, 0]);
    const sinhOverRoot = times(plus(up, times(down, [-1, 0])), exp([-Math.log(2 * size), -angle]));
    const common = exp([(h * c[0]) / MEAN_OVER_ANOMALOUS, h * half]);
    const diagonal = (sign) => plus(cosh, times(sinhOverRoot, [0, sign * half]));
    return [diagonal(-1), times(sinhOverRoot, c), diagonal(1)].map((entry) => times(common, entry));
  }

  // psi = [Re psi_0, Im psi_0, Re psi_g, Im psi_g] after a slice in which 2 pi g.R is `phase`.
  function advance([p, q, u, v], [A, B, D], phase) {
    const cos = Math.cos(phase), sin = Math.sin(phase);
    const gr = u * cos - v * sin, gi = u * sin + v * cos;
    const or = p * cos + q * sin, oi = q * cos - p * sin;
    return [
      A[0] * p - A[1] * q + B[0] * gr - B[1] * gi,
      A[0] * q + A[1] * p + B[0] * gi + B[1] * gr,
      D[0] * u - D[1] * v + B[0] * or - B[1] * oi,
      D[0] * v + D[1] * u + B[0] * oi + B[1] * or,
    ];
  }

  const defectDepth = ({ defect, depth }, x, y) => depth + (defect === "fault" ? x : SLOPE * y);

  // psi at the depth z of the column at (x, y). A column must not pass through the core, x = 0.
  function column(setting, x, y, z = THICKNESS) {
    const depth = defectDepth(setting, x, y);
    let psi = [1, 0, 0, 0];
    if (setting.defect === "fault") {
      const above = Math.min(Math.max(depth, 0), z);
      psi = advance(psi, slice(setting, above), 0);
      return advance(psi, slice(setting, z - above), (Math.PI * setting.twelfths) / 6);
    }
    const finer = Math.sqrt(Math.max(1, Math.abs(setting.burgers))); // the error grows with g.b
    const thickest = Math.min(THICKEST_SLICE, Math.abs(x) / SLICES_PER_DISTANCE) / finer;
    const count = Math.ceil(z / thickest);
    const step = slice(setting, z / (count || 1));
    const foreshortening = 1 / Math.hypot(1, SLOPE);
    for (let i = 0; i < count; i++) {
      const below = foreshortening * (((i + 0.5) * z) / count - depth);
      psi = advance(psi, step, setting.burgers * (Math.PI / 2 + Math.atan2(x, below)));
    }
    return psi;
  }

  const intensities = ([p, q, u, v]) => [p * p + q * q, u * u + v * v];
  return { THICKNESS, column, defectDepth, intensities };
})();
