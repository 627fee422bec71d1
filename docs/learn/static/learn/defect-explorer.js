// Connects the defect explorer's controls to dhwDefects, and draws its images and plots.
"use strict";

(() => {
  const { chart, connect, root } = dhwControls;
  const { THICKNESS, column, defectDepth, intensities } = dhwDefects;
  const PIXEL = 2; // nm
  const centres = (count) => Array.from({ length: count }, (_, i) => (i - (count - 1) / 2) * PIXEL);
  const XS = centres(120);
  const YS = centres(61).reverse(); // y points up the page
  const WATCHED_X = 5;
  const DEPTHS = Array.from({ length: 101 }, (_, i) => (i * THICKNESS) / 100);
  const STYLES = ["direct", "diffracted"];

  // Returns the intensity that is shown as white.
  function drawImage(beam, rows) {
    const canvas = root.querySelector(`[data-image="${beam}"]`);
    [canvas.width, canvas.height] = [XS.length, YS.length];
    const values = rows.flat().map((pair) => pair[beam]);
    const white = Math.max(...values, 0.01); // or rounding would show in a black image
    const greys = values.flatMap((value) => [...Array(3).fill((255 * value) / white), 255]);
    const picture = new ImageData(new Uint8ClampedArray(greys), XS.length);
    canvas.getContext("2d", { willReadFrequently: true }).putImageData(picture, 0, 0);
    return white;
  }

  function drawCurves(name, axis, places, pairs) {
    const top = 1.05 * Math.max(...pairs.flat());
    const plot = chart(name, axis, { label: "intensity", from: 0, to: top });
    STYLES.forEach((style, beam) => plot.curve(places, pairs.map((pair) => pair[beam]), style));
    return plot;
  }

  connect((setting) => {
    for (const control of root.querySelectorAll("[data-for]")) {
      control.hidden = control.dataset.for !== setting.defect;
    }
    const rows = YS.map((y) => XS.map((x) => intensities(column(setting, x, y))));
    const across = { label: "x (nm)", from: XS[0], to: XS.at(-1) };
    drawCurves("profile", across, XS, rows[YS.indexOf(0)]);
    const down = DEPTHS.map((z) => intensities(column(setting, WATCHED_X, 0, z)));
    const depth = defectDepth(setting, WATCHED_X, 0);
    const depthAxis = { label: "depth z (nm)", from: 0, to: THICKNESS };
    drawCurves("column", depthAxis, DEPTHS, down).curve([depth, depth], [0, 2], "other");
    const perfect = intensities(column({ ...setting, defect: "fault", twelfths: 0 }, 0, 0));
    const texts = {
      burgers: `${setting.burgers}`,
      twelfths: (setting.twelfths / 12).toFixed(3),
      excitation: `${setting.excitation.toFixed(3)}/nm`,
      depth: `${setting.depth} nm`,
      absorption: setting.absorption.toFixed(2),
    };
    for (const beam of [0, 1]) {
      texts[`white-${beam}`] = drawImage(beam, rows).toFixed(3);
      texts[`perfect-${beam}`] = perfect[beam].toFixed(3);
    }
    return texts;
  });
})();
