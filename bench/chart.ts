import type { Outcome } from './run-case.ts';

const LABEL_WIDTH = 470;
const BAR_WIDTH = 330;
const ROW_HEIGHT = 22;
const COLORS: Readonly<Record<string, string>> = {
  postgres: '#336791',
  duckdb: '#c99700',
  sqlite: '#3f8f5f',
};

/** An SVG with one bar for each ratio that has a goal. The dashed line is the peer's own speed. */
export function chart(outcomes: readonly Outcome[]): string {
  const bars = outcomes.flatMap(({ name, ratios }) =>
    ratios.filter(({ atLeast }) => atLeast).map((ratio) => ({ work: name, ...ratio })),
  );
  const scale = BAR_WIDTH / Math.max(1, ...bars.map(({ ratio }) => ratio));
  const height = (bars.length + 2) * ROW_HEIGHT;
  const width = LABEL_WIDTH + BAR_WIDTH + 60;
  const rows = bars.map(({ work, ours, peer, ratio }, index) => {
    const y = (index + 2) * ROW_HEIGHT - 8;
    const length = Math.round(ratio * scale);
    const color = COLORS[work.split(' ')[0]!];
    return [
      `<text x="${LABEL_WIDTH - 8}" y="${y}" text-anchor="end">${work}: ${ours} vs ${peer}</text>`,
      `<rect x="${LABEL_WIDTH}" y="${y - 12}" width="${length}" height="16" fill="${color}"/>`,
      `<text x="${LABEL_WIDTH + length + 6}" y="${y}">${ratio.toFixed(2)}×</text>`,
    ].join('');
  });
  const one = Math.round(LABEL_WIDTH + scale);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="12">`,
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    `<text x="${LABEL_WIDTH}" y="15" font-weight="bold">The peer's time divided by rowkit's</text>`,
    ...rows,
    `<path d="M${one} ${ROW_HEIGHT} V${height - 16}" stroke="#222" stroke-dasharray="3"/>`,
    '</svg>\n',
  ].join('\n');
}
