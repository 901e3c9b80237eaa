// A mesh whose every vertex knows its home: the point of the template that it matches.
// A spot on it is {face, weights}.

import { dot, minus } from "./rotation.js";

const ARRAY_TYPES = { u8: Uint8Array, i16: Int16Array, u16: Uint16Array, u32: Uint32Array };
// The faces around so many of the nearest vertices are searched for a home.
const CANDIDATES = 12;
// A home further than this from all of a shape's, at unit area, is in a region that it lacks.
const ABSENT_BEYOND = 0.03;

export function unpack({ type, scale, text }) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = letters.charCodeAt(at);
  const numbers = new ARRAY_TYPES[type](bytes.buffer);
  return scale ? new Float32Array(numbers).map((steps) => steps * scale) : numbers;
}

const vectorAt = (array, vertex) => [array[3 * vertex], array[3 * vertex + 1], array[3 * vertex + 2]];

const blend = (corners, weights) =>
  [0, 1, 2].map((axis) => corners.reduce((sum, corner, at) => sum + corner[axis] * weights[at], 0));

// The weights of a triangle's point that is nearest to the origin.
function nearestWeights(corners) {
  const [a, b, c] = corners;
  const [u, v] = [minus(b, a), minus(c, a)];
  const [uu, uv, vv, au, av] = [dot(u, u), dot(u, v), dot(v, v), dot(a, u), dot(a, v)];
  const area = uu * vv - uv * uv;
  const [s, t] = [(uv * av - vv * au) / area, (uv * au - uu * av) / area];
  if (s >= 0 && t >= 0 && s + t <= 1) return [1 - s - t, s, t];
  const onEdges = [0, 1, 2].map((from) => {
    const edge = minus(corners[(from + 1) % 3], corners[from]);
    const along = Math.min(Math.max(-dot(corners[from], edge) / dot(edge, edge) || 0, 0), 1);
    const weights = [0, 0, 0];
    [weights[from], weights[(from + 1) % 3]] = [1 - along, along];
    return weights;
  });
  const gap = (weights) => Math.hypot(...blend(corners, weights));
  return onEdges.sort((one, other) => gap(one) - gap(other))[0];
}

export class Shape {
  constructor(packed) {
    this.homes = unpack(packed.homes);
    this.paint = unpack(packed.paint);
    this.doubt = unpack(packed.doubt);
    this.faces = unpack(packed.faces);
    this.labels = packed.labels && unpack(packed.labels);
    this.stretch = packed.stretch && unpack(packed.stretch);
    this.inFile = packed.inFile;
    this.move(unpack(packed.points));
  }

  move(points) {
    const { faces } = this;
    const normals = new Float32Array(points.length);
    for (let at = 0; at < faces.length; at += 3) {
      const a = vectorAt(points, faces[at]);
      const u = minus(vectorAt(points, faces[at + 1]), a);
      const v = minus(vectorAt(points, faces[at + 2]), a);
      for (let axis = 0; axis < 3; axis++) {
        const part = u[(axis + 1) % 3] * v[(axis + 2) % 3] - u[(axis + 2) % 3] * v[(axis + 1) % 3];
        for (let corner = at; corner < at + 3; corner++) normals[3 * faces[corner] + axis] += part;
      }
    }
    Object.assign(this, { points, normals, seenFrom: null });
  }

  // The points as the viewer has them: x right, y up, z towards the eye.
  seen(rotation) {
    if (this.seenFrom !== rotation) {
      this.seenFrom = rotation;
      const { points } = this;
      this.rotated ??= new Float32Array(points.length);
      rotation.forEach(([x, y, z], axis) => {
        for (let at = 0; at < points.length; at += 3) {
          this.rotated[at + axis] = x * points[at] + y * points[at + 1] + z * points[at + 2];
        }
      });
    }
    return this.rotated;
  }

  // The lowest and highest x, y and z that the viewer has.
  bounds(rotation) {
    const [low, high] = [Array(3).fill(Infinity), Array(3).fill(-Infinity)];
    this.seen(rotation).forEach((value, at) => {
      low[at % 3] = Math.min(low[at % 3], value);
      high[at % 3] = Math.max(high[at % 3], value);
    });
    return [low, high];
  }

  // The spot that the viewer sees at (x, y), with its depth; or null.
  hit(rotation, x, y) {
    const [seen, faces] = [this.seen(rotation), this.faces];
    const side = (from, to) => (seen[from] - x) * (seen[to + 1] - y) - (seen[to] - x) * (seen[from + 1] - y);
    let best = null;
    for (let at = 0; at < faces.length; at += 3) {
      const a = 3 * faces[at];
      const b = 3 * faces[at + 1];
      const c = 3 * faces[at + 2];
      const u = side(b, c);
      const v = side(c, a);
      const w = side(a, b);
      if (u * v < 0 || v * w < 0 || w * u < 0 || u + v + w === 0) continue;
      const weights = [u, v, w].map((area) => area / (u + v + w));
      const depth = dot(weights, [seen[a + 2], seen[b + 2], seen[c + 2]]);
      if (!best || depth > best.depth) best = { face: at / 3, weights, depth };
    }
    return best;
  }

  // The spot that matches a point of the template, or null if this shape lacks the region.
  find(home) {
    const { homes, faces } = this;
    const [x, y, z] = home;
    const near = [];
    for (let at = 0; at < homes.length; at += 3) {
      const gap = (homes[at] - x) ** 2 + (homes[at + 1] - y) ** 2 + (homes[at + 2] - z) ** 2;
      if (near.length === CANDIDATES && gap >= near.at(-1).gap) continue;
      near.push({ vertex: at / 3, gap });
      near.sort((one, other) => one.gap - other.gap).splice(CANDIDATES);
    }
    const isNear = new Uint8Array(homes.length / 3);
    for (const { vertex } of near) isNear[vertex] = 1;
    let best = null;
    for (let at = 0; at < faces.length; at++) {
      if (!isNear[faces[at]]) continue;
      const face = Math.floor(at / 3);
      const corners = this.corners(homes, face).map((corner) => minus(corner, home));
      const weights = nearestWeights(corners);
      const gap = Math.hypot(...blend(corners, weights));
      if (gap < (best?.gap ?? ABSENT_BEYOND)) best = { face, weights, gap };
    }
    return best;
  }

  pointAt({ face, weights }) {
    return blend(this.corners(this.points, face), weights);
  }

  // In the coordinates of the scan's file.
  positionAt(spot) {
    const [[origin, ...units], point] = [this.inFile, this.pointAt(spot)];
    const steps = units.map((unit) => minus(unit, origin));
    return blend(steps, point).map((step, axis) => origin[axis] + step);
  }

  homeAt({ face, weights }) {
    return blend(this.corners(this.homes, face), weights);
  }

  corners(array, face) {
    return [0, 1, 2].map((corner) => vectorAt(array, this.faces[3 * face + corner]));
  }
}
