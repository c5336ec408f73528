// A perspective camera that orbits a target, with the third axis up.

const FOCAL = 1.7; // in heights of the picture

function cameraAxes({ yaw, pitch }) {
  const [around, above] = [yaw, pitch].map((degrees) => (degrees * Math.PI) / 180);
  const [c, s, level, rise] = [around, above].flatMap((a) => [Math.cos(a), Math.sin(a)]);
  return {
    right: [-s, c, 0],
    up: [-rise * c, -rise * s, level],
    ahead: [-level * c, -level * s, -rise],
  };
}

// From how far the whole of a box is in the picture.
function distanceToFit(low, high, angles, aspect) {
  const { right, up, ahead } = cameraAxes(angles);
  const distances = [0, 1, 2, 3, 4, 5, 6, 7].map((bits) => {
    const corner = minus(high, low).map((side, axis) => side * (((bits >> axis) & 1) - 0.5));
    const off = Math.max(Math.abs(dot(corner, right)) / aspect, Math.abs(dot(corner, up)));
    return 2.1 * FOCAL * off - dot(corner, ahead);
  });
  return Math.max(...distances);
}

class Camera {
  constructor(target, distance, angles, width, height) {
    Object.assign(this, cameraAxes(angles), { target, distance, width, height });
    this.eye = plus(target, this.ahead, -distance);
    this.focal = FOCAL * height;
    this.near = distance / 50;
    this.scale = this.focal / distance; // pixels to a unit of length, at the target
  }

  depth(point) {
    return dot(minus(point, this.eye), this.ahead);
  }

  project(point) {
    const ray = minus(point, this.eye);
    const scale = this.focal / dot(ray, this.ahead);
    return [
      this.width / 2 + scale * dot(ray, this.right),
      this.height / 2 - scale * dot(ray, this.up),
    ];
  }

  // The pieces of a line that are finite and in front of the camera, in pixels.
  pieces(points) {
    const pieces = [[]];
    let [last, lastRoom] = [null, NaN];
    for (const point of points) {
      const room = this.depth(point) - this.near;
      if (room * lastRoom < 0) {
        pieces.at(-1).push(this.project(between(last, point, lastRoom / (lastRoom - room))));
      }
      if (room >= 0) pieces.at(-1).push(this.project(point));
      else if (pieces.at(-1).length) pieces.push([]);
      [last, lastRoom] = [point, room];
    }
    return pieces;
  }
}
