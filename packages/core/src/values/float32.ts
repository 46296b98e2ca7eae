/** The nearest 32-bit float; `undefined` where that would be infinite or 0 and the value is not. */
export function toFloat32(value: number): number | undefined {
  const near = Math.fround(value);
  const lost = Number.isFinite(value) && (!Number.isFinite(near) || (near === 0 && value !== 0));
  return lost ? undefined : near;
}

/** The shortest text of this 32-bit float reads as a double that is halfway to the next one. */
const HALFWAY = { read: 7.038531e-26, meant: 7.038530691851209e-26 };

/** The 32-bit floats in text such as `[0.1,2]`, where each has its shortest digits. */
export function parseFloat32s(text: string): number[] {
  return (JSON.parse(text) as number[]).map((value) =>
    Math.abs(value) === HALFWAY.read ? Math.sign(value) * HALFWAY.meant : Math.fround(value),
  );
}
