// Pans and zooms each map, and names what is under the pointer. It fetches nothing.
for (const box of document.querySelectorAll(".map")) {
  const one = query => box.querySelector(query);
  const { stops, links, size, km } = JSON.parse(one("script").textContent);
  const svg = one("svg"), tip = one(".tip"), bands = [...one(".bands").children];
  const pen = document.createElement("canvas").getContext("2d");
  const MOST_ZOOM = 400, MOST_NAMES = 120, REACH = 7;
  const CROWD = 500; // stops in view, beyond which only those with a name get a dot
  let width, height, fit, zoom = 1, x = size[0] / 2, y = size[1] / 2, at = [], waiting = false;
  pen.font = `11px ${getComputedStyle(box).fontFamily}`;

  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  const swell = () => Math.min(Math.sqrt(zoom), 3) * clamp(fit, 0.5, 1);
  const inView = ([u, v]) => u > 0 && u < width && v > 0 && v < height;
  const circle = ([u, v], r) =>
    `M${(u - r).toFixed(1)} ${v.toFixed(1)}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;

  // A band lies to the right of its direction of travel.
  function corners([from, to, wide]) {
    const [a, b] = at[from], [c, d] = at[to], length = Math.hypot(c - a, d - b) || 1;
    const thick = Math.max(wide * swell(), 0.7), u = (b - d) / length, v = (c - a) / length;
    const side = off => [a + u * off, b + v * off, c + u * off, d + v * off];
    return { near: side(0.3), far: side(0.3 + thick), middle: side(0.3 + thick / 2), thick };
  }
  function outline(link) {
    const { near, far } = corners(link);
    return `M${[...near, far[2], far[3], far[0], far[1]].map(n => n.toFixed(1)).join(" ")}Z`;
  }
  function crossesView([from, to]) {
    const [a, b] = at[from], [c, d] = at[to], edge = 60;
    return Math.max(a, c) > -edge && Math.min(a, c) < width + edge
      && Math.max(b, d) > -edge && Math.min(b, d) < height + edge;
  }

  function draw() {
    waiting = false;
    ({ width, height } = svg.getBoundingClientRect());
    if (!width) return;
    fit = Math.min(width / size[0], height / size[1]);
    const scale = fit * zoom, paths = bands.map(() => []);
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    at = stops.map(([u, v]) => [(u - x) * scale + width / 2, (v - y) * scale + height / 2]);
    for (const link of links) if (crossesView(link)) paths[link[3]].push(outline(link));
    bands.forEach((band, kind) => band.setAttribute("d", paths[kind].join("")));
    const seen = [...stops.keys()].filter(i => inView(at[i]));
    const named = name(seen), dotted = seen.length > CROWD ? named : seen;
    one(".dots").setAttribute("d", dotted.map(i => circle(at[i], 2)).join(""));
    one(".rings").setAttribute("d",
      seen.filter(i => stops[i][2]).map(i => circle(at[i], stops[i][2])).join(""));
    box.style.setProperty("--swell", swell());
    box.dataset.zoom = zoom.toPrecision(4);
    if (km) {
      const most = 120 * km / scale, power = 10 ** Math.floor(Math.log10(most));
      const length = power * [5, 2, 1].find(step => step * power <= most);
      one(".scale").style.width = `${length / km * scale}px`;
      one(".scale").textContent = length < 1 ? `${Math.round(1000 * length)} m` : `${length} km`;
    }
  }

  // Stops come in order of importance. Each takes the first free place beside it.
  function name(seen) {
    const taken = [], labels = [], said = new Map(), gap = seen.length > CROWD ? 30 : width < 500 ? 10 : 2;
    for (const i of seen.slice(0, 1000)) {
      const letters = [...stops[i][3][0]];
      const words = letters.length > 30 ? `${letters.slice(0, 28).join("")}…` : letters.join("");
      const [u, v] = at[i], wide = pen.measureText(words).width;
      const off = Math.max(stops[i][2], 4) + 3;
      const free = ([a, b]) => inView([a, b - 11]) && inView([a + wide, b + 3]) && !taken.some(
        ([c, d, w]) => a < c + w + gap && c < a + wide + gap && Math.abs(b - d) < 12 + gap);
      const place = [[u + off, v - 4], [u - off - wide, v + 12], [u + off, v + 12]].find(free);
      if (!place || said.has(words)) continue;
      const label = document.createElementNS(svg.namespaceURI, "text");
      label.setAttribute("x", place[0].toFixed(1));
      label.setAttribute("y", place[1].toFixed(1));
      label.textContent = words;
      said.set(words, i);
      taken.push([...place, wide]);
      if (labels.push(label) === MOST_NAMES) break;
    }
    one(".names").replaceChildren(...labels);
    return [...said.values()];
  }

  function under(u, v) {
    let best = null, least = REACH;
    for (const link of links) {
      if (!crossesView(link)) continue;
      const { middle: [a, b, c, d], thick } = corners(link), square = (c - a) ** 2 + (d - b) ** 2;
      const along = square ? clamp(((u - a) * (c - a) + (v - b) * (d - b)) / square, 0, 1) : 0;
      const far = Math.hypot(u - a - along * (c - a), v - b - along * (d - b));
      const gap = far <= thick / 2 ? far / thick - 1 : far - thick / 2;
      if (gap < least) [best, least] = [link, gap];
    }
    let stop = -1, nearest = best ? 4 : REACH;
    at.forEach(([a, b], i) => {
      const far = Math.hypot(u - a, v - b);
      if (far < nearest) [stop, nearest] = [i, far];
    });
    if (stop >= 0) return [stops[stop][3], circle(at[stop], Math.max(stops[stop][2], 5))];
    const title = best && `${stops[best[0]][3][0]}\u200e → ${stops[best[1]][3][0]}`;
    return best ? [[title, ...best[4]], outline(best)] : [null, ""];
  }
  function tell([lines, shape], u, v) {
    one(".picked").setAttribute("d", shape);
    tip.hidden = !lines;
    if (!lines) return;
    tip.textContent = lines.join("\n");
    tip.style.left = `${clamp(u + 14, 0, width - tip.offsetWidth)}px`;
    tip.style.top = `${v + 18 + tip.offsetHeight > height ? v - 12 - tip.offsetHeight : v + 18}px`;
  }

  function move(across, down, factor = 1, u = width / 2, v = height / 2) {
    const before = fit * zoom;
    zoom = clamp(zoom * factor, 1, MOST_ZOOM);
    const closer = 1 / before - 1 / (fit * zoom);
    x = clamp(x - across / before + (u - width / 2) * closer, 0, size[0]);
    y = clamp(y - down / before + (v - height / 2) * closer, 0, size[1]);
    tell([null, ""]);
    if (!waiting) setTimeout(draw, 0);
    waiting = true;
  }
  function reset() {
    [zoom, x, y] = [1, size[0] / 2, size[1] / 2];
    move(0, 0);
  }
  function place(event) {
    const { left, top } = svg.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  const held = new Map();
  svg.addEventListener("pointerdown", event => {
    held.set(event.pointerId, place(event));
    if (event.isTrusted) svg.setPointerCapture(event.pointerId);
    tell(under(...place(event)), ...place(event));
  });
  svg.addEventListener("pointermove", event => {
    const [u, v] = place(event), last = held.get(event.pointerId);
    if (!last) return tell(under(u, v), u, v);
    const other = [...held].find(([id]) => id !== event.pointerId)?.[1];
    const apart = ([a, b]) => Math.hypot(a - other[0], b - other[1]) || 1;
    held.set(event.pointerId, [u, v]);
    if (other) move(0, 0, apart([u, v]) / apart(last), ...other);
    else move(u - last[0], v - last[1]);
  });
  for (const end of ["pointerup", "pointercancel"]) {
    svg.addEventListener(end, event => held.delete(event.pointerId));
  }
  svg.addEventListener("pointerleave", event => event.pointerType === "touch" || tell([null, ""]));
  svg.addEventListener("dblclick", event => move(0, 0, 2, ...place(event)));
  svg.addEventListener("wheel", event => {
    if (zoom === 1 && event.deltaY >= 0) return; // the page scrolls on
    event.preventDefault();
    const turn = clamp(event.deltaY * (event.deltaMode ? 30 : 1), -200, 200);
    move(0, 0, Math.exp(-turn / 300), ...place(event));
  }, { passive: false });
  const keys = {
    "+": () => move(0, 0, 2), "-": () => move(0, 0, 0.5), "0": reset,
    ArrowLeft: () => move(80, 0), ArrowRight: () => move(-80, 0),
    ArrowUp: () => move(0, 80), ArrowDown: () => move(0, -80),
  };
  svg.addEventListener("keydown", event => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    keys[event.key]();
  });
  for (const button of box.querySelectorAll("button")) button.onclick = keys[button.value];
  box.classList.add("live");
  new ResizeObserver(draw).observe(svg);
  draw();
}
