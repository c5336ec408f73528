// The obstacle points, written straight into pixels: a canvas call for each would be too slow.

const BACKGROUND = [14, 20, 32];
const [LOW_ROCK, HIGH_ROCK] = [[62, 118, 196], [150, 205, 225]];
const GHOST = 0.24; // how strongly what is cut away still shows

class CloudLayer {
  constructor({ cloud, normals, spacing, size, bounds }) {
    Object.assign(this, { cloud, normals, spacing: spacing || size / 50 });
    this.canvas = document.createElement("canvas");
    this.colours = new Uint8ClampedArray(cloud.length);
    const [bottom, top] = bounds.map((corner) => corner[2]);
    for (let k = 0; k < cloud.length; k += 3) {
      const height = clamp((cloud[k + 2] - bottom) / (top - bottom || 1), 0, 1);
      const light = 0.8 + 0.2 * dot(normals.subarray(k, k + 3), [0.48, 0.36, 0.8]);
      this.colours.set(between(LOW_ROCK, HIGH_ROCK, height).map((part) => part * light), k);
    }
  }

  // `ratio` is of its pixels to the camera's. Cutting fades the walls that are seen from behind,
  // and whatever is much nearer than a followed vehicle.
  render(camera, ratio, { cut, follow }) {
    const [width, height] = [camera.width, camera.height].map((side) => Math.ceil(side * ratio));
    if (this.image?.width !== width || this.image?.height !== height) {
      Object.assign(this.canvas, { width, height });
      this.image = new ImageData(width, height);
      this.depths = new Float32Array(width * height);
    }
    const { cloud, normals, colours, depths, spacing } = this;
    const { eye, right, up, ahead, near, distance } = camera;
    const [pixels, focal] = [this.image.data, camera.focal * ratio];
    pixels.fill(0);
    depths.fill(Infinity);
    for (let k = 0; k < cloud.length; k += 3) {
      const x = cloud[k] - eye[0], y = cloud[k + 1] - eye[1], z = cloud[k + 2] - eye[2];
      const depth = x * ahead[0] + y * ahead[1] + z * ahead[2];
      if (depth < near) continue;
      const scale = focal / depth;
      const u = width / 2 + scale * (x * right[0] + y * right[1]);
      const v = height / 2 - scale * (x * up[0] + y * up[1] + z * up[2]);
      if (u < 0 || v < 0 || u >= width || v >= height) continue;
      const fromBehind = x * normals[k] + y * normals[k + 1] + z * normals[k + 2] > 0;
      const ghost = cut && (fromBehind || (follow && depth < 0.45 * distance));
      const radius = clamp(0.24 * spacing * scale, 0.75 * ratio, (ghost ? 1 : 2.6) * ratio);
      const strength = 255 * (ghost ? GHOST : clamp(1.35 - (0.45 * depth) / distance, 0.25, 1));
      const rank = ghost ? 1e30 : depth;
      const top = Math.max(Math.round(v - radius), 0), left = Math.max(Math.round(u - radius), 0);
      for (let row = top; row < height && row < v + radius + 0.5; row++) {
        for (let column = left; column < width && column < u + radius + 0.5; column++) {
          const cover = radius + 0.5 - Math.sqrt((column - u) ** 2 + (row - v) ** 2);
          const at = row * width + column, opacity = strength * Math.min(cover, 1);
          if (opacity > pixels[4 * at + 3]) pixels[4 * at + 3] = opacity;
          if (cover <= 0 || rank >= depths[at]) continue;
          depths[at] = rank;
          for (let part = 0; part < 3; part++) pixels[4 * at + part] = colours[k + part];
        }
      }
    }
    this.canvas.getContext("2d").putImageData(this.image, 0, 0);
    return this.canvas;
  }
}
