// A smooth skin around a skeleton: the surface at distance zero from limbs that melt into each other.

import * as THREE from "../three/three.module.js";

const CELL = 0.004;

// From a point to a limb, which is a cone with round ends.
function distance({ from, to, radii }, x, y, z) {
  const [ax, ay, az] = [to.x - from.x, to.y - from.y, to.z - from.z];
  const [px, py, pz] = [x - from.x, y - from.y, z - from.z];
  const t = Math.max(0, Math.min(1, (px * ax + py * ay + pz * az) / (ax * ax + ay * ay + az * az)));
  const [dx, dy, dz] = [px - ax * t, py - ay * t, pz - az * t];
  return Math.sqrt(dx * dx + dy * dy + dz * dz) - (radii[0] + (radii[1] - radii[0]) * t);
}

function depth(limbs, x, y, z) {
  let nearest = 1;
  for (const limb of limbs) {
    const next = distance(limb, x, y, z);
    const overlap = Math.max(limb.melt - Math.abs(nearest - next), 0) / limb.melt;
    nearest = Math.min(nearest, next) - (overlap * overlap * limb.melt) / 4;
  }
  return nearest;
}

// Surface nets: a vertex in each cell that the surface cuts, and a quad across each edge that it cuts.
function surface(limbs) {
  const box = new THREE.Box3().setFromPoints(limbs.flatMap(({ from, to }) => [from, to])).expandByScalar(0.036);
  const sizes = box.getSize(new THREE.Vector3()).divideScalar(CELL).ceil().toArray();
  const strides = [1, sizes[0], sizes[0] * sizes[1]];
  const place = (cell) => strides.map((stride, axis) => box.min.getComponent(axis) + CELL * (Math.floor(cell / stride) % sizes[axis]));
  const depths = new Float32Array(strides[2] * sizes[2]);
  for (let cell = 0; cell < depths.length; ) {
    const found = depth(limbs, ...place(cell));
    // Far from the skin, the rest of the row is on the same side for a while.
    const alike = Math.max(1, Math.min(Math.floor((0.7 * Math.abs(found)) / CELL), sizes[0] - (cell % sizes[0])));
    depths.fill(found, cell, (cell += alike));
  }
  const [points, normals, faces, vertexOf] = [[], [], [], new Map()];
  const vertex = (cell) => {
    if (!vertexOf.has(cell)) {
      const point = new THREE.Vector3(...place(cell)).addScalar(CELL / 2);
      const normal = new THREE.Vector3();
      for (let round = 0; round < 2; round++) {
        const { x, y, z } = point;
        const at = (dx, dy, dz) => depth(limbs, x + dx, y + dy, z + dz) - depth(limbs, x - dx, y - dy, z - dz);
        normal.set(at(1e-3, 0, 0), at(0, 1e-3, 0), at(0, 0, 1e-3)).normalize();
        point.addScaledVector(normal, -depth(limbs, x, y, z));
      }
      vertexOf.set(cell, points.push(point) - 1);
      normals.push(normal.x, normal.y, normal.z);
    }
    return vertexOf.get(cell);
  };
  for (let cell = 0; cell < depths.length; cell++) {
    if (depths[cell] >= 0) continue;
    strides.forEach((stride, axis) => {
      const [u, v] = [strides[(axis + 1) % 3], strides[(axis + 2) % 3]];
      for (const [edge, outside] of [[cell, cell + stride], [cell - stride, cell - stride]]) {
        if (depths[outside] < 0) continue;
        const [a, b, c, d] = [edge - u - v, edge - v, edge, edge - u].map(vertex);
        faces.push(...(edge === cell ? [a, b, c, a, c, d] : [a, c, b, a, d, c]));
      }
    });
  }
  return { points, normals, faces };
}

// Each limb is { bone, from, to, radii, melt }, in metres; `bone` is an index into the skeleton.
export function skinAround(limbs) {
  const { points, normals, faces } = surface(limbs);
  const [bones, weights] = [[], []];
  for (const { x, y, z } of points) {
    const pulls = new Map();
    for (const limb of limbs) {
      const pull = Math.exp(-distance(limb, x, y, z) / (0.3 * limb.melt));
      pulls.set(limb.bone, Math.max(pull, pulls.get(limb.bone) ?? 0));
    }
    const strongest = [...pulls].sort((one, other) => other[1] - one[1]).slice(0, 4);
    bones.push(...strongest.map(([bone]) => bone));
    const total = strongest.reduce((sum, [, pull]) => sum + pull, 0);
    weights.push(...strongest.map(([, pull]) => pull / total));
  }
  return new THREE.BufferGeometry()
    .setFromPoints(points)
    .setIndex(faces)
    .setAttribute("normal", new THREE.Float32BufferAttribute(normals, 3))
    .setAttribute("skinIndex", new THREE.Uint16BufferAttribute(bones, 4))
    .setAttribute("skinWeight", new THREE.Float32BufferAttribute(weights, 4));
}
