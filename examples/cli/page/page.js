// Draws the data of page.cpp. Text from files reaches the document only as `textContent`.
"use strict";

const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);

const GREY = [0.8, 0.82, 0.85];
const SUPPORT = [0.1, 0.15, 0.3];
const LOAD = [0.85, 0.1, 0.55];
const RAMP = [[0.19, 0.21, 0.58], [0.27, 0.6, 0.85], [0.55, 0.85, 0.65], [1, 0.88, 0.35],
              [0.96, 0.5, 0.18], [0.7, 0.03, 0.12]];
const GLYPH = 0.05; // Like the next two, as a share of the part's radius.
const OUTLINE_WIDTH = 0.006;
const DEFORMATION = 0.15;

const add = (a, b, times = 1) => [a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]];
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) =>
  [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const unit = (a) => a.map((x) => x / (Math.hypot(...a) || 1));
const triple = (array, i) => [array[3 * i] || 0, array[3 * i + 1] || 0, array[3 * i + 2] || 0];
const format = (x) => {
  const rounded = Number(x.toPrecision(4));
  return x !== 0 && Math.abs(Math.log10(Math.abs(x)) - 1) > 4
    ? rounded.toExponential() : String(rounded);
};
const css = (colour) => `rgb(${colour.map((x) => Math.round(255 * x))})`;

function unpack(Type, text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; ++i) bytes[i] = letters.charCodeAt(i);
  return new Type(bytes.buffer);
}

const shares = (scaled) => unpack(Float32Array, scaled.shares);

function append(parent, tag, text) {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  return child;
}

function longest(vectors) {
  let most = 0;
  for (let i = 0; 3 * i < vectors.length; ++i) {
    most = Math.max(most, Math.hypot(...triple(vectors, i)));
  }
  return most;
}

// The part, centred and scaled to the unit ball.

const points = shares(data.points);
const reach = longest(points);
const radius = reach * data.points.scale;
points.forEach((x, i) => { points[i] = x / reach; });
const corners = unpack(Int32Array, data.triangles.corners);
const faces = unpack(Int32Array, data.triangles.faces);
const outline = unpack(Int32Array, data.outline.corners);
const sides = unpack(Int32Array, data.outline.faces);
const isFlat = outline.length > 0;
const faceOf = (corner) => faces[Math.floor(corner / 3)];
const nextCorner = (corner) => corners[corner % 3 === 2 ? corner - 2 : corner + 1];

// Each face is shaded smoothly by itself. `outward` has one normal for each point.
const normals = new Map();
const outward = new Float32Array(points.length);
const normalKey = (corner) => corners[corner] * (data.measures.length + 1) + faceOf(corner);
for (let first = 0; first < corners.length; first += 3) {
  const [a, b, c] = [0, 1, 2].map((k) => triple(points, corners[first + k]));
  const area = cross(add(b, a, -1), add(c, a, -1));
  for (let corner = first; corner < first + 3; ++corner) {
    normals.set(normalKey(corner), add(normals.get(normalKey(corner)) || [0, 0, 0], area));
  }
}
const sideways = (side) => unit(cross(
  add(triple(points, outline[2 * side + 1]), triple(points, outline[2 * side]), -1), [0, 0, 1]));

/** The pieces of the boundary that lie wholly on a mark, with a point and a normal for each. */
function footing(mark) {
  const isOn = new Set(mark.points);
  const [list, size] = isFlat ? [outline, 2] : [corners, 3];
  const pieces = new Set();
  for (let piece = 0; size * piece < list.length; ++piece) {
    const own = list.subarray(size * piece, size * piece + size);
    const isWhole = own.every((point) => isOn.has(point));
    if (isWhole) pieces.add(piece);
    own.forEach((point, k) => {
      if (isOn.has(point) && (isWhole || !dot(triple(outward, point), [1, 2, 5]))) {
        const normal = isFlat ? sideways(piece) : unit(normals.get(normalKey(3 * piece + k)));
        outward.set(normal, 3 * point);
      }
    });
  }
  return pieces;
}

/** Cones on points that are well apart: into the body at a support, and along a load. */
function glyphsOf(mark) {
  const glyphs = [];
  const [forces, pressures] = [shares(mark.forces), shares(mark.pressures)];
  const spacing = mark.points.length > 2000 ? 4 * GLYPH : 2 * GLYPH;
  mark.points.forEach((point, i) => {
    const x = triple(points, point);
    if (glyphs.some((glyph) => Math.hypot(...add(glyph.x, x, -1)) < spacing)) return;
    const normal = triple(outward, point);
    const along = unit(forces.length ? triple(forces, i)
      : normal.map((n) => -n * (pressures.length ? pressures[i] : 1)));
    glyphs.push({ point, x, along, pulls: dot(along, normal) > -0.1 });
  });
  return glyphs;
}

const marks = data.marks.map((given) => {
  const mark = { ...given, points: unpack(Int32Array, given.points) };
  const pieces = footing(mark);
  return { ...mark, pieces, glyphs: glyphsOf(mark), colour: mark.isSupport ? SUPPORT : LOAD };
});

// What is shown.

const view = {
  right: isFlat ? [1, 0, 0] : unit([2, 1.4, 0]),
  up: isFlat ? [0, 1, 0] : unit([-0.7, 1, 2.4]),
  shift: [0, 0],
  zoom: 0.85,
  field: null, // Or its name, values, range and peak.
  moves: new Float32Array(0), // The displacement, with a longest of 1.
  largestMove: 0,
  picked: 0,
};
const towards = () => cross(view.right, view.up);
const stretch = () => (view.largestMove > 0 ? DEFORMATION * element("deformation").value : 0);
const position = (point) => add(triple(points, point), triple(view.moves, point), stretch());

function faceColour(face) {
  const hue = (face * 0.618034) % 1;
  return [0, 1, 2].map((k) => 0.72 + 0.22 * Math.cos(2 * Math.PI * (hue + k / 3)));
}

/** Red, green, blue, and the place on the ramp, or -1 for those three. */
function paintOf(piece, face, point) {
  if (view.field && !(isFlat && face > 0)) {
    const { values, low, high } = view.field;
    return [0, 0, 0, high > low ? (values[point] - low) / (high - low) : 0.5];
  }
  if (face === 0) return [...GREY, -1];
  if (element("field").value === "faces") return [...faceColour(face), -1];
  const mark = marks.find(({ pieces }) => pieces.has(piece));
  const plain = isFlat ? [0.3, 0.3, 0.3] : GREY;
  return [...(mark ? add(mark.colour, add(GREY, mark.colour, -1), 0.3) : plain), -1];
}

// WebGL. A vertex has its position, displacement, normal, paint and face.

const gl = element("view").getContext("webgl2", { preserveDrawingBuffer: true });
const ATTRIBUTES = { position: 3, move: 3, normal: 3, paint: 4, face: 1 };
const STRIDE = 14;
const VERTEX_SHADER = `#version 300 es
  uniform mat3 turn; uniform vec2 scale, shift; uniform float stretch, picked;
  in vec3 position, move, normal; in vec4 paint; in float face;
  out vec4 colour; out float light, glow;
  void main() {
    vec3 x = turn * (position + stretch * move);
    gl_Position = vec4((x.xy + shift) * scale, -x.z / 2.0, 1);
    colour = paint;
    light = 0.55 + 0.47 * abs(dot(turn * normal, normalize(vec3(0.2, 0.3, 1))));
    glow = face > 0.0 && face == picked ? 1.0 : 0.0;
  }`;
const FRAGMENT_SHADER = `#version 300 es
  precision highp float;
  const vec3 ramp[${RAMP.length}] = vec3[](${RAMP.map((colour) => `vec3(${colour})`)});
  in vec4 colour; in float light, glow; out vec4 result;
  void main() {
    float t = clamp(colour.a, 0.0, 0.9999) * float(ramp.length() - 1);
    vec3 own = colour.a < -0.5 ? colour.rgb : mix(ramp[int(t)], ramp[int(t) + 1], fract(t));
    float hatch = glow * step(mod(gl_FragCoord.x + gl_FragCoord.y, 10.0), 3.0);
    result = vec4(mix(light * own, vec3(1), 0.7 * hatch), 1);
  }`;
const program = gl && gl.createProgram();
const drawn = { triangles: 0, all: 0 };

function startGraphics() {
  for (const [kind, source] of [[gl.VERTEX_SHADER, VERTEX_SHADER],
                                [gl.FRAGMENT_SHADER, FRAGMENT_SHADER]]) {
    const shader = gl.createShader(kind);
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  gl.useProgram(program);
  gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
  let offset = 0;
  for (const [name, size] of Object.entries(ATTRIBUTES)) {
    const location = gl.getAttribLocation(program, name);
    gl.enableVertexAttribArray(location);
    gl.vertexAttribPointer(location, size, gl.FLOAT, false, 4 * STRIDE, 4 * offset);
    offset += size;
  }
  gl.enable(gl.DEPTH_TEST);
  gl.enable(gl.POLYGON_OFFSET_FILL);
  gl.polygonOffset(3, 64);
}

/** The ends of the edges between two faces. */
function borders() {
  const faceBeyond = new Map();
  const ends = [];
  corners.forEach((a, corner) => {
    const b = nextCorner(corner);
    const other = faceBeyond.get(b * points.length + a);
    if (other === undefined) faceBeyond.set(a * points.length + b, faceOf(corner));
    else if (other !== faceOf(corner)) ends.push(a, b);
  });
  return ends;
}
const borderEnds = isFlat ? [] : borders();

function addGlyph(put, { point, along, pulls }, mark) {
  const across = unit(cross(along, Math.abs(along[2]) < 0.9 ? [0, 0, 1] : [1, 0, 0]));
  const spoke = (k) => add(across.map((x) => x * Math.cos(k * Math.PI / 3)), cross(along, across),
                           Math.sin(k * Math.PI / 3));
  const cone = (tip, length, width) => {
    for (let k = 0; k < 6; ++k) {
      for (const [back, out] of [[0, k], [length, k], [length, k + 1]]) {
        const offset = add(along.map((x) => x * (tip - back)), spoke(out), back && width);
        put(point, offset.map((x) => GLYPH * x), spoke(out), [...mark.colour, -1], 0);
      }
    }
  };
  const tip = pulls && !mark.isSupport ? 2.5 : 0;
  cone(tip, 0.8, mark.isSupport ? 0.4 : 0.3);
  if (!mark.isSupport) cone(tip, 2.5, 0.1);
}

function upload() {
  const glyphs = marks.reduce((sum, mark) => sum + mark.glyphs.length, 0);
  const most = corners.length + 6 * sides.length + 36 * glyphs + borderEnds.length;
  const vertices = new Float32Array(STRIDE * most);
  let count = 0;
  const put = (point, offset, normal, paint, face) => {
    const at = STRIDE * count++;
    for (let k = 0; k < 3; ++k) {
      vertices[at + k] = points[3 * point + k] + offset[k];
      vertices[at + 3 + k] = view.moves.length ? view.moves[3 * point + k] : 0;
      vertices[at + 6 + k] = normal[k];
    }
    vertices.set(paint, at + 9);
    vertices[at + 13] = face;
  };
  corners.forEach((point, corner) => put(point, [0, 0, 0], unit(normals.get(normalKey(corner))),
    paintOf(Math.floor(corner / 3), faceOf(corner), point), faceOf(corner)));
  sides.forEach((face, side) => {
    for (const [end, out] of [[0, 0], [0, 1], [1, 1], [0, 0], [1, 1], [1, 0]]) {
      const width = out * OUTLINE_WIDTH * (view.field ? 1 : 3);
      const offset = add([0, 0, 0], sideways(side), width);
      put(outline[2 * side + end], offset, [0, 0, 1], paintOf(side, face, 0), face);
    }
  });
  marks.forEach((mark) => mark.glyphs.forEach((glyph) => addGlyph(put, glyph, mark)));
  drawn.triangles = count;
  borderEnds.forEach((point) => put(point, [0, 0, 0], [0, 0, 0], [0.2, 0.2, 0.2, -1], 0));
  drawn.all = count;
  gl.bufferData(gl.ARRAY_BUFFER, vertices, gl.STATIC_DRAW);
}

/** Pixels to the part's radius. */
const pixels = () =>
  view.zoom * Math.min(element("view").clientWidth, element("view").clientHeight) / 2;

/** The place on the canvas, and the height towards the reader. */
function onScreen(x) {
  const { clientWidth, clientHeight } = element("view");
  return [clientWidth / 2 + pixels() * (dot(x, view.right) + view.shift[0]),
          clientHeight / 2 - pixels() * (dot(x, view.up) + view.shift[1]), dot(x, towards())];
}

function drawAxes() {
  const pen = element("axes").getContext("2d");
  pen.clearRect(0, 0, 200, 200);
  Object.assign(pen, { font: "26px sans-serif", textAlign: "center", textBaseline: "middle" });
  for (let k = 0; k < (isFlat ? 2 : 3); ++k) {
    const at = (length) => [100 + length * view.right[k], 100 - length * view.up[k]];
    pen.stroke(new Path2D(`M 100 100 L ${at(55)}`));
    pen.fillText("xyz"[k], ...at(75));
  }
}

function draw() {
  const canvas = element("view");
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  gl.viewport(0, 0, canvas.width, canvas.height);
  gl.clearColor(1, 1, 1, 1);
  gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
  const at = (name) => gl.getUniformLocation(program, name);
  gl.uniformMatrix3fv(at("turn"), true, [...view.right, ...view.up, ...towards()]);
  gl.uniform2f(at("scale"), 2 * pixels() / canvas.clientWidth, 2 * pixels() / canvas.clientHeight);
  gl.uniform2fv(at("shift"), view.shift);
  gl.uniform1f(at("stretch"), stretch());
  gl.uniform1f(at("picked"), view.picked);
  gl.drawArrays(gl.TRIANGLES, 0, drawn.triangles);
  gl.drawArrays(gl.LINES, drawn.triangles, drawn.all - drawn.triangles);
  drawAxes();
  element("factor").textContent =
    `Deformation \u00d7 ${format(stretch() * radius / view.largestMove)}`;
  if (view.field) {
    const [x, y] = onScreen(position(view.field.peak));
    Object.assign(element("peak").style, { left: `${x}px`, top: `${y}px` });
  }
}

// The controls.

function showField(given) {
  const values = shares(given.values);
  const field = { name: given.name, values, scale: given.values.scale, low: 1, high: -1, peak: 0 };
  values.forEach((value, point) => {
    if (value < field.low) field.low = value;
    if (value > field.high) field.high = value;
    if (Math.abs(value) > Math.abs(values[field.peak])) field.peak = point;
  });
  element("quantity").textContent = isFlat ? field.name : `${field.name} on the surface`;
  element("ticks").replaceChildren();
  element("ticks").style.backgroundImage = `linear-gradient(to top, ${RAMP.map(css)})`;
  RAMP.forEach((_, k) => append(element("ticks"), "span",
    format(field.scale * (field.low + (field.high - field.low) * k / (RAMP.length - 1)))));
  element("peak").textContent = `\u25ce ${format(field.scale * values[field.peak])}`;
  return field;
}

function refresh() {
  const step = data.steps[element("step").value];
  const given = step && step.fields[element("field").value];
  view.field = given ? showField(given) : null;
  const moves = step ? shares(step.displacement) : view.moves;
  const most = longest(moves);
  view.moves = moves.map((x) => x / (most || 1));
  view.largestMove = step ? most * step.displacement.scale : 0;
  element("step-name").textContent = step ? step.name : "";
  element("legend").hidden = element("peak").hidden = !given;
  element("deforming").hidden = !(view.largestMove > 0);
  upload();
  draw();
}

/** The nearest triangle under a pixel, with the barycentric coordinates there. */
function triangleAt(x, y, screen) {
  let best = null;
  for (let first = 0; first < corners.length; first += 3) {
    const own = [0, 1, 2].map((k) => screen[corners[first + k]]);
    const areas = [1, 2, 0].map((k) => (own[k][0] - x) * (own[(k + 1) % 3][1] - y) -
                                       (own[k][1] - y) * (own[(k + 1) % 3][0] - x));
    const weights = areas.map((area) => area / (areas[0] + areas[1] + areas[2]));
    const height = dot(weights, own.map((corner) => corner[2]));
    if (Math.min(...weights) >= -1e-9 && (!best || height > best.height)) {
      best = { first, weights, height };
    }
  }
  return best;
}

/** The number of the side of a plane body that is within a few pixels, or 0. */
function sideAt(x, y, screen) {
  let [best, least] = [0, 10];
  sides.forEach((face, side) => {
    const from = screen[outline[2 * side]];
    const along = add(screen[outline[2 * side + 1]], from, -1);
    const offset = add([x, y, 0], from, -1);
    const share = Math.min(Math.max(dot(offset, along) / dot(along, along), 0), 1);
    const distance = Math.hypot(...add(offset, along, -share));
    if (distance < least) [best, least] = [face, distance];
  });
  return best;
}

function pick(x, y) {
  const screen = Array.from({ length: points.length / 3 }, (_, point) => onScreen(position(point)));
  const hit = triangleAt(x, y, screen);
  view.picked = isFlat ? sideAt(x, y, screen) : hit ? faceOf(hit.first) : 0;
  const lines = view.picked === 0 ? [] : [
    `face:${view.picked}, ${isFlat ? "length" : "area"} ${format(data.measures[view.picked - 1])}`];
  if (hit) {
    const mean = (valueAt) =>
      dot(hit.weights, [0, 1, 2].map((k) => valueAt(corners[hit.first + k])));
    const place = data.centre.slice(0, isFlat ? 2 : 3).map((centre, axis) => Number(
      (centre + radius * mean((point) => points[3 * point + axis]))
        .toFixed(Math.min(Math.max(4 - Math.floor(Math.log10(radius)), 0), 100))));
    lines.push(`at ${place.join(", ")}`);
    if (view.field) {
      const { name, values, scale } = view.field;
      lines.push(`${name} ${format(scale * mean((point) => values[point]))}`);
    }
  }
  element("picked").textContent = lines.join("\n") || "Nothing there.";
  draw();
}

function drag(dx, dy, moves) {
  if (moves) {
    view.shift = [view.shift[0] + dx / pixels(), view.shift[1] - dy / pixels()];
  } else {
    view.right = unit(add(view.right, towards(), dx / 150));
    view.up = unit(add(view.up, towards(), -dy / 150));
  }
  draw();
}

function listen() {
  const canvas = element("view");
  let travel = 0;
  canvas.addEventListener("pointerdown", (event) => {
    travel = 0;
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (event.buttons === 0) return;
    travel += Math.hypot(event.movementX, event.movementY);
    drag(event.movementX, event.movementY, isFlat || event.shiftKey || event.buttons > 1);
  });
  canvas.addEventListener("click", (event) => travel < 4 && pick(event.offsetX, event.offsetY));
  canvas.addEventListener("contextmenu", (event) => event.preventDefault());
  canvas.addEventListener("wheel", (event) => { // The point under the pointer stays there.
    event.preventDefault();
    const before = pixels();
    view.zoom *= Math.exp(-Math.sign(event.deltaY) * Math.min(Math.abs(event.deltaY) / 100, 0.2));
    drag((event.offsetX - canvas.clientWidth / 2) * (1 - pixels() / before),
         (event.offsetY - canvas.clientHeight / 2) * (1 - pixels() / before), true);
  }, { passive: false });
  element("field").addEventListener("change", refresh);
  element("step").addEventListener("input", refresh);
  element("deformation").addEventListener("input", draw);
  window.addEventListener("resize", draw);
}

document.title = element("title").textContent = data.title;
element("report").textContent = data.report;
data.warnings.forEach((warning) => append(element("warnings"), "li", warning));
marks.forEach((mark) => {
  append(element("marks"), "li", mark.name).style.borderColor = css(mark.colour);
});
(data.steps.length ? data.steps[0].fields : []).forEach(
  (field, i) => element("field").add(new Option(field.name, i)));
if (marks.length) element("field").add(new Option("supports and loads", "marks"));
element("field").add(new Option("faces", "faces"));
element("step").max = Math.max(data.steps.length - 1, 0);
element("stepping").hidden = data.steps.length < 2;
if (gl) {
  startGraphics();
  listen();
  refresh();
} else {
  element("picked").textContent = "This browser has no WebGL 2, which the picture needs.";
}
