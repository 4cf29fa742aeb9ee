// A right hand of 18.5 cm with three joints in each finger. The wrist is at the origin, the fingers
// point along -z, the palm faces -y and the thumb is toward -x. Lengths are in metres.

import * as THREE from "../three/three.module.js";
import { skinAround } from "./skin.js";

export const LENGTH_CM = 18.5;
const vector = (...parts) => new THREE.Vector3(...parts);

// Where each begins, how it is turned (pitch, yaw, roll), its bones' lengths, its radii at each joint
// and at the tip, and each joint's bend when closed.
const FINGERS = [
  { at: [-0.018, -0.008, -0.018], turn: [-0.35, 0.8, 1.05], bones: [0.044, 0.032, 0.021], radii: [0.018, 0.0125, 0.0108, 0.009], bends: [0.45, 0.65, 0.8] },
  { at: [-0.029, 0, -0.092], turn: [0, 0.15, 0], bones: [0.04, 0.024, 0.016], radii: [0.0112, 0.0095, 0.0085, 0.0074], bends: [1.35, 1.65, 0.95] },
  { at: [-0.008, 0.002, -0.096], turn: [0, 0.02, 0], bones: [0.044, 0.027, 0.017], radii: [0.0112, 0.0097, 0.0086, 0.0075], bends: [1.4, 1.65, 0.95] },
  { at: [0.012, 0.001, -0.091], turn: [0, -0.12, 0], bones: [0.041, 0.026, 0.016], radii: [0.0105, 0.0091, 0.0082, 0.0071], bends: [1.45, 1.65, 0.95] },
  { at: [0.03, -0.002, -0.082], turn: [0, -0.3, 0], bones: [0.032, 0.019, 0.015], radii: [0.0098, 0.0082, 0.0074, 0.0065], bends: [1.5, 1.6, 0.95] },
];
const AT_EASE = 0.08; // even an open hand is not flat

export class Hand extends THREE.Group {
  #joints = [];

  constructor() {
    super();
    const wrist = new THREE.Bone();
    const bones = [wrist];
    const limb = (bone, from, to, radii, melt) => ({ bone, from, to, radii, melt });
    const limbs = [
      limb(0, vector(-0.009, 0, -0.005), vector(-0.009, 0, 0.05), [0.017, 0.02], 0.012),
      limb(0, vector(0.009, 0, -0.005), vector(0.009, 0, 0.05), [0.017, 0.02], 0.012),
      limb(0, vector(0.018, -0.007, -0.022), vector(0.028, -0.006, -0.066), [0.014, 0.01], 0.012),
      ...FINGERS.slice(1).map(({ at, radii }) => limb(0, vector(at[0] / 2.4, 0, -0.02), vector(...at), [0.013, radii[0]], 0.01)),
    ];
    const nail = new THREE.MeshLambertMaterial({ color: 0xf0c8b8 });
    FINGERS.forEach(({ at, turn, bones: lengths, radii }, finger) => {
      let parent = wrist;
      this.#joints[finger] = lengths.map((length, n) => {
        const bone = new THREE.Bone();
        bone.position.set(...(n ? [0, 0, -lengths[n - 1]] : at));
        if (!n) bone.rotation.set(...turn, "YXZ");
        parent.add(bone);
        parent = bone;
        const [from, to] = [0, -length].map((z) => bone.localToWorld(vector(0, 0, z)));
        limbs.push(limb(bones.push(bone) - 1, from, to, radii.slice(n), n || finger ? 0.004 : 0.016));
        return bone;
      });
      const plate = new THREE.Mesh(new THREE.SphereGeometry(radii[3], 12, 8), nail);
      plate.scale.set(0.72, 0.35, 0.95);
      plate.position.set(0, 0.76 * radii[3], -0.88 * lengths[2]);
      parent.add(plate);
    });
    const skin = new THREE.SkinnedMesh(skinAround(limbs), new THREE.MeshPhongMaterial({ color: 0xd9a07e, shininess: 8 }));
    skin.add(wrist);
    skin.bind(new THREE.Skeleton(bones));
    skin.frustumCulled = false;
    const sleeve = new THREE.Mesh(
      new THREE.CylinderGeometry(0.044, 0.034, 0.5, 24).rotateX(Math.PI / 2).translate(0, 0, 0.302),
      new THREE.MeshLambertMaterial({ color: 0x3b6ea5 }),
    );
    sleeve.scale.y = 0.8;
    this.add(skin, sleeve);
  }

  // `pose` is five closures from the thumb on. No finger bends further than `most`.
  bend(pose, most = 1) {
    FINGERS.forEach(({ turn, bends }, finger) => {
      const share = AT_EASE + (1 - AT_EASE) * pose[finger] * most;
      this.#joints[finger].forEach((bone, n) => {
        if (n) bone.rotation.x = -bends[n] * share;
        // As they close, the fingers come together, and the thumb comes round to face them.
        else if (finger) bone.rotation.set(-bends[0] * share, turn[1] * (1 - 1.1 * pose[finger]), 0, "YXZ");
        else bone.rotation.set(turn[0] - bends[0] * pose[0] * (2 - most), turn[1] - 0.42 * pose[0], turn[2] + 0.35 * pose[0], "YXZ");
      });
    });
  }
}
