// What the explorers share: reading their controls, showing numbers, and drawing again.
"use strict";

const dhwControls = (() => {
  const root = document.getElementById("dhw-explorer");
  const inputs = [...root.querySelectorAll("input, select")];
  const read = (input) => (input.type === "range" ? input.valueAsNumber : input.value);

  // `draw(setting)` returns the texts for the elements with `data-shows`, by name.
  function connect(draw) {
    const defaults = inputs.map((input) => input.defaultValue ?? input.options[0].value);
    const redraw = () => {
      const texts = draw(Object.fromEntries(inputs.map((input) => [input.name, read(input)])));
      for (const field of root.querySelectorAll("[data-shows]")) {
        field.textContent = texts[field.dataset.shows];
      }
      for (const input of inputs) {
        if (input.name in texts) input.setAttribute("aria-valuetext", texts[input.name]);
      }
    };
    root.addEventListener("input", redraw);
    root.querySelector("button").addEventListener("click", () => {
      inputs.forEach((input, i) => (input.value = defaults[i]));
      redraw();
    });
    window.addEventListener("pageshow", redraw); // a browser may restore the inputs after loading
    window.addEventListener("resize", redraw);
    redraw();
  }

  const chart = (name, x, y) => new DhwChart(root.querySelector(`[data-plot=${name}]`), x, y);
  return { chart, connect, root };
})();
