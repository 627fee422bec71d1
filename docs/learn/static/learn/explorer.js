// Connects the explorer's sliders to dhwPhysics, and draws the four plots with DhwChart.
"use strict";

(() => {
  const { chart, connect, root } = dhwControls;
  const DEPTH_STEPS = 500;
  const { min, max } = root.querySelector("[name=tilt]");
  const TILTS = dhwPhysics.steps(Number(min), Number(max), 600);
  const LEAST_ERROR = -12; // as a power of ten; rounding takes over not far below
  const INTENSITY_AXIS = { from: -0.03, to: 1.03 };

  const depthAxis = (setting) => ({ label: "depth z (nm)", from: 0, to: setting.thickness });
  const beamStyle = (n) => ({ 0: "direct", 1: "diffracted" })[n] ?? "other";
  const beamName = (n) => ({ 0: "0", 1: "g", "-1": "−g" })[n] ?? `${n}g`.replace("-", "−");
  const powerOfTen = (exponent) =>
    exponent ? `10⁻${[...String(-exponent)].map((d) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[d]).join("")}` : "1";

  function drawEwald(setting, geometry, exit) {
    const plot = chart(
      "ewald",
      { label: "along the row", from: -3.5, to: 4.5, ticks: dhwPhysics.orders(8), format: beamName },
      { label: "height above the row (1/nm)", from: -0.25, to: 1 },
    );
    // Drawn with the beam travelling down the page, so the sphere's centre lies far above.
    const along = dhwPhysics.steps(-3.5, 4.5, 120);
    plot.curve(along, along.map((n) => -geometry.sphere(n)), "sphere");
    plot.arrowDown(0, 0.95, 0.12, "direct");
    plot.arrowDown(1, 0.95, 0.12 - geometry.sphere(1), "diffracted");
    plot.label(-0.15, 0.75, "k₀", "end");
    plot.label(1.15, 0.75, "k₀ + g", "start");
    for (const n of dhwPhysics.orders(8)) plot.dot(n, 0, 3, "left-out");
    dhwPhysics.orders(setting.beams).forEach((n, i) => {
      plot.curve([n, n], [0, -geometry.sphere(n)], "gap");
      plot.dot(n, 0, 3 + 9 * Math.sqrt(exit[i]), beamStyle(n));
    });
  }

  function drawIntensities(setting, { depths, intensities }) {
    const plot = chart("depth", depthAxis(setting), { label: "intensity", ...INTENSITY_AXIS });
    for (const [i, n] of [...dhwPhysics.orders(setting.beams).entries()].reverse()) {
      plot.curve(depths, intensities.map((row) => row[i]), beamStyle(n));
    }
  }

  // Thickness and tilt leave the 600 eigenproblems of a rocking curve as they are.
  let rocking = {};
  function drawRockingCurve(setting, exit) {
    const key = [setting.voltage, setting.beams, setting.strength].join();
    if (rocking.key !== key) {
      const curve = (beams) => dhwPhysics.rockingCurve({ ...setting, beams }, TILTS);
      rocking = { key, two: curve(2), chosen: curve(setting.beams) };
    }
    const plot = chart(
      "rocking",
      { label: "tilt (Bragg angles)", from: TILTS[0], to: TILTS.at(-1) },
      { label: "exit intensity of g", ...INTENSITY_AXIS },
    );
    plot.curve(TILTS, rocking.chosen(setting.thickness), "diffracted solid");
    plot.curve(TILTS, rocking.two(setting.thickness), "two-beam");
    plot.dot(setting.tilt, exit[1], 5, "marker");
  }

  function drawErrors(setting, { depths, twoBeamError, chosenError }) {
    const plot = chart("error", depthAxis(setting), {
      label: "error",
      from: LEAST_ERROR,
      to: 0.5,
      ticks: dhwPhysics.steps(LEAST_ERROR, 0, 4),
      format: powerOfTen,
    });
    const exponent = (error) => Math.max(Math.log10(error), LEAST_ERROR - 1);
    plot.curve(depths, chosenError.map(exponent), "chosen");
    plot.curve(depths, twoBeamError.map(exponent), "two-beam");
  }

  function numbers(setting, geometry, run) {
    const exit = run.intensities.at(-1);
    const error = (value) =>
      value < 10 ** LEAST_ERROR ? `below ${powerOfTen(LEAST_ERROR)}` : value.toExponential(2);
    return {
      thickness: `${setting.thickness} nm`,
      tilt: `${setting.tilt.toFixed(2)} (${(1e3 * geometry.angle).toFixed(1)} mrad)`,
      voltage: `${setting.voltage} kV`,
      beams: `${setting.beams}`,
      strength: `× ${setting.strength}`,
      "excitation-error": geometry.excitationError(1).toFixed(4),
      "extinction-length": geometry.extinctionLength.toFixed(1),
      direct: exit[0].toFixed(4),
      diffracted: exit[1].toFixed(4),
      "two-beam-error": error(run.twoBeamError.at(-1)),
      "chosen-error": error(run.chosenError.at(-1)),
      "reference-beams": `${dhwPhysics.REFERENCE_BEAMS}`,
    };
  }

  connect((setting) => {
    const geometry = dhwPhysics.geometry(setting);
    const run = dhwPhysics.throughDepth(setting, DEPTH_STEPS);
    drawEwald(setting, geometry, run.intensities.at(-1));
    drawIntensities(setting, run);
    drawRockingCurve(setting, run.intensities.at(-1));
    drawErrors(setting, run);
    return numbers(setting, geometry, run);
  });
})();
