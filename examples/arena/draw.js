// Draws the arena on the canvas.

import { RADIUS, SIZE } from "./rules.js";

/** @import { Match, Player } from "./match.js" */
/** @import { Movement, Skater } from "./movement.js" */
/** @import { Gem } from "./rules.js" */

const TURN = 2 * Math.PI;
const GOLD = "#ffd166";
const INK = "#f1eee6";
const DARK = "#0e101b";

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Match} match
 * @param {Movement} movement
 */
export function draw(canvas, match, movement) {
  const pixels = Math.round(canvas.clientWidth * devicePixelRatio);
  if (canvas.width !== pixels || canvas.height !== pixels) Object.assign(canvas, { width: pixels, height: pixels });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.resetTransform();
  pen.scale(pixels / SIZE, pixels / SIZE);
  pen.clearRect(0, 0, SIZE, SIZE);
  pen.lineJoin = "round";
  pen.lineCap = "round";
  pen.textAlign = "center";
  pen.font = `600 ${canvas.clientWidth < 450 ? 20 : 15}px system-ui, sans-serif`;

  for (const [, gem] of match.gems) drawGem(pen, gem);
  for (const player of match.players) {
    const skater = player.me ? movement.me : movement.others.get(player.id)?.shown;
    if (skater) drawPlayer(pen, player, skater, player.me ? movement.charge : 0);
  }
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Gem} gem
 */
function drawGem(pen, { x, y, value }) {
  const isStar = value > 1;
  const radii = isStar ? [22, 10, 22, 10, 22, 10, 22, 10, 22, 10] : [16, 11, 16, 11];
  const tilt = Math.sin(performance.now() / 300 + x) / 4;
  pen.fillStyle = isStar ? GOLD : "#c9f1ff";
  pen.beginPath();
  for (const [corner, radius] of radii.entries()) {
    const angle = tilt + (corner / radii.length) * TURN;
    pen.lineTo(x + radius * Math.sin(angle), y - radius * Math.cos(angle));
  }
  pen.fill();
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Player} player
 * @param {Skater} skater
 * @param {number} charge How much of a ring to draw around it.
 */
function drawPlayer(pen, { name, color, away }, { x, y, vx, vy, stunned }, charge) {
  pen.save();
  pen.translate(x, y);

  // A trail shows the speed.
  pen.globalAlpha = 0.2;
  pen.strokeStyle = color;
  pen.lineWidth = 1.6 * RADIUS;
  pen.beginPath();
  pen.moveTo(0, 0);
  pen.lineTo(-vx / 7, -vy / 7);
  pen.stroke();

  pen.globalAlpha = away ? 0.3 : 1;
  drawDisc(pen, 0, 0, RADIUS, color);
  // The eyes look ahead, or roll.
  const gaze = stunned ? performance.now() / 50 : Math.atan2(vy, vx);
  for (const side of [-7, 7]) {
    drawDisc(pen, side, -3, 6.5, "white");
    drawDisc(pen, side + 3 * Math.cos(gaze), -3 + 3 * Math.sin(gaze) * (stunned ? Math.sign(side) : 1), 3, DARK);
  }

  pen.strokeStyle = INK;
  pen.lineWidth = 2.5;
  pen.beginPath();
  pen.arc(0, 0, RADIUS + 5, 0, charge * TURN);
  pen.stroke();

  // The name stays inside the arena.
  const margin = pen.measureText(name).width / 2 + 6;
  const nameX = Math.max(margin, Math.min(x, SIZE - margin)) - x;
  const nameY = y < 60 ? RADIUS + 26 : -RADIUS - 12;
  pen.strokeStyle = DARK;
  pen.strokeText(name, nameX, nameY);
  pen.fillStyle = INK;
  pen.fillText(name, nameX, nameY);
  pen.restore();
}

/** @type {(pen: CanvasRenderingContext2D, x: number, y: number, radius: number, color: string) => void} */
function drawDisc(pen, x, y, radius, color) {
  pen.fillStyle = color;
  pen.beginPath();
  pen.arc(x, y, radius, 0, TURN);
  pen.fill();
}
