// One picture of the scene. The vehicle and its lines go over the walls, so nothing hides them.

const INK = {
  background: `rgb(${BACKGROUND})`,
  grid: "#222d42",
  text: "#a9b6cc",
  wall: "#f0a040",
  cloud: "#5c95b8",
  path: "#ffd84d",
  flight: "#ffffff",
  healthy: "#4ade80",
  failed: "#ff3030",
};

// Red is kept for a failed rotor.
const modeInk = (mode) => `hsl(${70 + ((125 + mode * 98) % 255)} 90% 68%)`;

function roundLength(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * ([5, 2].find((factor) => factor * power <= most) ?? 1);
}

class Painter {
  constructor(canvas, scene) {
    Object.assign(this, { canvas, scene, pen: canvas.getContext("2d") });
    this.cloud = scene.cloud.length ? new CloudLayer(scene) : null;
  }

  paint(camera, moment, options) {
    const { canvas, pen, scene } = this;
    const { width, height } = (this.camera = camera);
    const ratio = Math.min(devicePixelRatio, 2);
    [canvas.width, canvas.height] = [width, height].map((side) => Math.ceil(side * ratio));
    pen.scale(ratio, ratio);
    Object.assign(pen, { lineJoin: "round", lineCap: "round", font: "12px system-ui, sans-serif" });
    Object.assign(pen, { textAlign: "center", textBaseline: "middle", fillStyle: INK.background });
    pen.fillRect(0, 0, width + 1, height + 1);

    this.grid();
    this.walls();
    if (this.cloud) pen.drawImage(this.cloud.render(camera, ratio, options), 0, 0, width, height);
    const { position, frame } = moment;
    const plumb = [position, [position[0], position[1], scene.low[2]]];
    if (!this.cloud) this.line(plumb, INK.text, 1, { alpha: 0.5, dash: [1, 4] });
    this.line(scene.path, INK.path, 1.6, { dash: [7, 6] });
    if (scene.goal) this.ring(scene.goal, 6, INK.path);
    this.line([position, ...scene.flight.slice(frame + 1)], INK.flight, 1.2, { alpha: 0.3 });
    this.line([...scene.flight.slice(0, frame + 1), position], INK.flight, 2);
    for (const { mode, points } of moment.plans) this.line(points, modeInk(mode), 2);
    if (frame >= 0) this.vehicle(moment);
    for (const { mode, points } of moment.plans) {
      if (points.length) this.ring(points.at(-1), 2, modeInk(mode), { fill: 1 });
    }
    this.compass();
    this.scaleBar();
  }

  stroke(pieces, ink, width, { alpha = 1, dash = [], fill = 0 } = {}) {
    const { pen } = this;
    pen.beginPath();
    for (const piece of pieces) piece.forEach((at, k) => pen[k ? "lineTo" : "moveTo"](...at));
    Object.assign(pen, { strokeStyle: ink, fillStyle: ink, lineWidth: width, globalAlpha: fill });
    if (fill) pen.fill();
    pen.globalAlpha = alpha;
    pen.setLineDash(dash);
    if (width) pen.stroke();
    pen.globalAlpha = 1;
  }

  line(points, ...style) {
    this.stroke(this.camera.pieces(points), ...style);
  }

  polygon(corners, ...style) {
    this.stroke([this.camera.pieces([...corners, corners[0]]).flat()], ...style);
  }

  ring(centre, radius, ink, style) {
    if (this.camera.depth(centre) < this.camera.near) return;
    const pixel = this.camera.project(centre);
    const circle = circleAround(pixel, [radius, 0], [0, radius]);
    this.stroke([[...circle, circle[0]]], ink, 1.5, style);
  }

  grid() {
    const { low, high, size, origin } = this.scene;
    const step = roundLength(size / 7);
    const [xs, ys] = [0, 1].map((axis) => {
      const first = Math.floor((low[axis] + origin[axis]) / step) - 1;
      const length = Math.ceil((high[axis] + origin[axis]) / step) + 2 - first;
      return Array.from({ length }, (_, k) => (first + k) * step - origin[axis]);
    });
    for (const x of xs) this.line([ys[0], ys.at(-1)].map((y) => [x, y, low[2]]), INK.grid, 1);
    for (const y of ys) this.line([xs[0], xs.at(-1)].map((x) => [x, y, low[2]]), INK.grid, 1);
  }

  walls() {
    const { faces, edges, cuts } = this.scene.walls;
    for (const { outward, corners } of faces) {
      const fill = 0.07 + 0.03 * dot(outward, [0.8, -0.3, -1]);
      const isFar = dot(outward, minus(corners[0], this.camera.eye)) > 0;
      if (isFar) this.polygon(corners, INK.wall, 0, { fill });
    }
    for (const edge of edges) this.line(edge, INK.wall, 1.4, { alpha: 0.85 });
    for (const cut of cuts) this.line(cut, INK.wall, 1, { alpha: 0.5, dash: [3, 5] });
  }

  vehicle({ position, body, mode }) {
    const { camera, scene } = this;
    const pixels = ((scene.body?.reach ?? 0) * camera.focal) / camera.depth(position);
    if (pixels < 14) this.ring(position, 17, INK.flight, { alpha: 0.7 });
    if (body) {
      const rotors = scene.body.shares[mode].map((share, k) => ({
        hub: plus(position, body[k]),
        failed: share < 1,
      }));
      const arm = clamp(pixels / 18, 1, 6);
      for (const [ink, width] of [[INK.background, arm + 2.5], [INK.flight, arm]]) {
        for (const { hub } of rotors) this.line([position, hub], ink, width);
      }
      rotors.sort((a, b) => a.failed - b.failed || camera.depth(b.hub) - camera.depth(a.hub));
      for (const { hub, failed } of rotors) {
        const disc = circleAround(hub, ...body.slice(-2));
        this.polygon(disc, INK.background, 3.5, { fill: 0.5, alpha: 0.6 });
        this.polygon(disc, failed ? INK.failed : INK.healthy, 1.6, { fill: failed ? 1 : 0.35 });
      }
    }
    this.ring(position, body ? clamp(pixels / 8, 0.5, 12) : 5, INK.flight, { fill: 1 });
  }

  label(text, at) {
    this.pen.fillStyle = INK.text;
    this.pen.fillText(text, ...at);
  }

  compass() {
    const { right, up, height } = this.camera;
    const centre = [52, height - 52];
    this.stroke([circleAround(centre, [46, 0], [0, 46])], INK.background, 0, { fill: 0.75 });
    this.scene.axes.forEach((name, axis) => {
      const direction = [right[axis], -up[axis]];
      this.stroke([[centre, plus(centre, direction, 26)]], INK.text, 1.5);
      this.label(name.slice(0, 12), plus(centre, direction, 36));
    });
  }

  // In perspective, it is true at the depth of the middle of the picture.
  scaleBar() {
    const { width, height, scale } = this.camera;
    const length = roundLength(160 / scale);
    const [left, right, y] = [width - 24 - length * scale, width - 24, height - 20];
    this.stroke([[[left, y - 8], [right, y - 8]]], INK.background, 30, { alpha: 0.75 });
    this.stroke([[[left, y - 5], [left, y], [right, y], [right, y - 5]]], INK.text, 1.5);
    this.label(`${+length.toPrecision(1)} ${this.scene.unit}`, [(left + right) / 2, y - 12]);
  }
}

function circleAround(centre, first, second) {
  return Array.from({ length: 24 }, (_, k) => {
    const angle = (k * Math.PI) / 12;
    return plus(plus(centre, first, Math.cos(angle)), second, Math.sin(angle));
  });
}
