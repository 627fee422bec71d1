// In the proof map, the box under the pointer or in focus lights up its chain of claims.
for (const map of document.querySelectorAll(".dhw-map svg")) {
  const edges = [...map.querySelectorAll(".dhw-edge")];
  const boxes = [...map.querySelectorAll(".dhw-box")];

  const follow = (name, from, to, lit) => {
    for (const edge of edges) {
      if (edge.dataset[from] === name && !lit.has(edge)) {
        lit.add(edge).add(edge.dataset[to]);
        follow(edge.dataset[to], from, to, lit);
      }
    }
  };

  const trace = (box) => {
    const lit = new Set();
    if (box) {
      lit.add(box.dataset.name);
      follow(box.dataset.name, "user", "used", lit);
      follow(box.dataset.name, "used", "user", lit);
    }
    map.classList.toggle("dhw-tracing", Boolean(box) && edges.length > 0);
    for (const edge of edges) edge.classList.toggle("dhw-lit", lit.has(edge));
    for (const each of boxes) each.classList.toggle("dhw-lit", lit.has(each.dataset.name));
  };

  const frame = map.parentElement;
  for (const type of ["pointerover", "focusin"]) {
    frame.addEventListener(type, (event) => trace(event.target.closest(".dhw-box")));
  }
  for (const type of ["pointerleave", "focusout"]) frame.addEventListener(type, () => trace(null));
}
