/** The nearest 32-bit float; `undefined` where that would be infinite or 0 and the value is not. */
export function toFloat32(value: number): number | undefined {
  const near = Math.fround(value);
  const lost = Number.isFinite(value) && (!Number.isFinite(near) || (near === 0 && value !== 0));
  return lost ? undefined : near;
}
