// The DHW equations for one systematic row, in double precision. Nothing here draws.
//
// Lengths are in nm, wave vectors in 1/nm without 2 pi, U in 1/nm^2. A `setting` holds
// thickness (nm), tilt (in Bragg angles), voltage (kV), beams (a count) and strength (a factor).
"use strict";

const dhwPhysics = (() => {
  const REST_ENERGY = 510.99895069; // m c^2 in keV, CODATA 2022
  const HC = 1.2398419843320026; // in keV nm

  // The middle row of the paper's Section 5 system, whose U is given at 400 kV.
  const CRYSTAL = { spacing: 4 / 0.56503, potential: [10, 3], voltage: 400 };
  const REFERENCE_BEAMS = 24;

  const massRatio = (voltage) => 1 + voltage / REST_ENERGY;
  const waveNumber = (voltage) => Math.sqrt(voltage * (voltage + 2 * REST_ENERGY)) / HC;

  // The orders n of the beams n g, in the sequence 0, 1, -1, 2, -2, ...
  const orders = (count) =>
    Array.from({ length: count }, (_, i) => (i % 2 ? (i + 1) / 2 : 0 - i / 2));

  function geometry({ voltage, tilt, strength }) {
    const g = CRYSTAL.spacing;
    const k = waveNumber(voltage);
    const ky = (-tilt * g) / 2;
    const rho = Math.sqrt(k * k - ky * ky); // the same for every beam of the row
    const scale = (strength * massRatio(voltage)) / massRatio(CRYSTAL.voltage);
    const potential = CRYSTAL.potential.map((U) => scale * U);
    const sigma = (n) => -n * g * (n * g + 2 * ky);
    return {
      g, k, ky, rho, potential, sigma,
      angle: Math.asin(-ky / k),
      extinctionLength: rho / potential[1],
      excitationError: (n) => sigma(n) / (2 * rho),
      // The g_z at which the Ewald sphere passes g_y = n g.
      sphere: (n) => Math.sqrt(rho * rho + sigma(n)) - rho,
    };
  }

  // The eigenvalues and eigenvectors (as columns) of a real symmetric matrix, which is overwritten.
  function jacobi(a) {
    const vectors = a.map((row, i) => row.map((_, j) => (i === j ? 1 : 0)));
    const negligible = 1e-18 * Math.max(...a.flat().map(Math.abs));
    for (let rotated = true; rotated; ) {
      rotated = false;
      for (let p = 0; p < a.length; p++) {
        for (let q = p + 1; q < a.length; q++) {
          if (!(Math.abs(a[p][q]) > negligible)) continue;
          annihilate(a, vectors, p, q);
          rotated = true;
        }
      }
    }
    return { values: a.map((row, i) => row[i]), vectors };
  }

  function annihilate(a, vectors, p, q) {
    const cotangent = (a[q][q] - a[p][p]) / (2 * a[p][q]);
    const t = (cotangent < 0 ? -1 : 1) / (Math.abs(cotangent) + Math.sqrt(1 + cotangent ** 2));
    const c = 1 / Math.sqrt(1 + t * t);
    const s = t * c;
    const app = a[p][p] - t * a[p][q];
    const aqq = a[q][q] + t * a[p][q];
    for (let i = 0; i < a.length; i++) {
      const ap = a[i][p], aq = a[i][q], vp = vectors[i][p], vq = vectors[i][q];
      a[i][p] = a[p][i] = c * ap - s * aq;
      a[i][q] = a[q][i] = s * ap + c * aq;
      vectors[i][p] = c * vp - s * vq;
      vectors[i][q] = s * vp + c * vq;
    }
    a[p][p] = app;
    a[q][q] = aqq;
    a[p][q] = a[q][p] = 0;
  }

  // The function z -> [[Re psi_n, Im psi_n], ...], for the beams in the sequence of `orders`.
  function solve(setting) {
    const { rho, potential, sigma } = geometry(setting);
    const row = orders(setting.beams);
    const entry = (n, m) => (potential[Math.abs(n - m)] ?? 0) + (n === m ? sigma(n) : 0);
    const { values, vectors } = jacobi(row.map((n) => row.map((m) => entry(n, m))));
    return (z) => {
      const phases = values.map((value) => (Math.PI * value * z) / rho);
      const re = phases.map((phase, j) => vectors[0][j] * Math.cos(phase));
      const im = phases.map((phase, j) => vectors[0][j] * Math.sin(phase));
      return vectors.map((weights) => [dot(weights, re), dot(weights, im)]);
    };
  }

  const dot = (a, b) => a.reduce((sum, value, i) => sum + value * b[i], 0);
  const intensity = ([re, im]) => re * re + im * im;
  const steps = (from, to, count) =>
    Array.from({ length: count + 1 }, (_, i) => from + ((to - from) * i) / count);

  // The relative flux norm of kept - reference, over the kept beams.
  const distance = (kept, reference) =>
    Math.hypot(...kept.flatMap(([re, im], i) => [re - reference[i][0], im - reference[i][1]]));

  // Intensities [depth][beam], and the errors of two beams and of the chosen beams at each depth.
  function throughDepth(setting, count) {
    const depths = steps(0, setting.thickness, count);
    const [two, chosen, reference] = [2, setting.beams, REFERENCE_BEAMS].map((beams) =>
      depths.map(solve({ ...setting, beams })),
    );
    return {
      depths,
      intensities: chosen.map((psi) => psi.map(intensity)),
      twoBeamError: two.map((psi, i) => distance(psi, reference[i])),
      chosenError: chosen.map((psi, i) => distance(psi, reference[i])),
    };
  }

  // The function thickness -> the exit intensity of beam g at each of the tilts.
  function rockingCurve(setting, tilts) {
    const solutions = tilts.map((tilt) => solve({ ...setting, tilt }));
    return (thickness) => solutions.map((psi) => intensity(psi(thickness)[1]));
  }

  return { REFERENCE_BEAMS, geometry, orders, rockingCurve, solve, steps, throughDepth };
})();
