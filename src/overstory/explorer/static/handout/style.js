/** @file The handout's style sheet. It is no .css file, since those all go in the explorer's own. */

export const STYLE = `
@page { margin: 14mm; }
* { box-sizing: border-box; margin: 0; print-color-adjust: exact; }
body { background: #fff; }
main, .hint {
  max-width: 180mm;
  margin: 0 auto;
  color: #1a1a1a;
  font: 8.5pt/1.36 system-ui, "Noto Sans", sans-serif;
  overflow-wrap: anywhere;
}
.hint { margin-bottom: 12pt; padding: 6pt 10pt; background: #f1f2f1; }
@media screen { body { padding: 16px; } }
@media print { .hint { display: none; } }

h1 { font-size: 18pt; }
h2 { margin-bottom: 4pt; font-size: 11pt; break-after: avoid; }
section { margin-top: 12pt; }
section:not(#regions), tr { break-inside: avoid; }
.subtitle { color: #666; font-size: 9pt; }
.soft { color: #666; font-size: 7pt; }
section > :not(h2, .soft) + .soft, .omission { margin-top: 4pt; }
.figures { display: inline-block; }
.omission { font-weight: 700; }
.warning { margin-top: 5pt; color: #8a4b00; }

#verdict { --stripe: #5f6a65; --wash: #f1f2f1; padding: 8pt 11pt; }
#verdict { border-left: 4pt solid var(--stripe); background: var(--wash); }
#verdict.good { --stripe: #1b7f5c; --wash: #eaf5f0; }
#verdict.fair { --stripe: #b97a00; --wash: #fdf5e3; }
#verdict.poor { --stripe: #b3261e; --wash: #fcecea; }
#verdict h2 { margin: 0; color: var(--stripe); font-size: 8pt; }
#verdict p { margin-top: 2pt; }
.headline { font-size: 12pt; font-weight: 700; }

.maps { display: flex; flex-wrap: wrap; gap: 16px; }
figure { flex: 1 1 240px; min-width: 0; }
figcaption { margin-bottom: 3pt; font-weight: 700; }
img { display: block; width: 100%; outline: 1px solid #ddd; outline-offset: -1px; }
img { max-height: 160mm; object-fit: contain; }

table { width: 100%; border-collapse: collapse; table-layout: fixed; font-size: 8pt; }
th, td { padding: 3pt 10pt 3pt 0; border-bottom: 0.5pt solid #ddd; text-align: left; vertical-align: top; }
th { color: #666; font-size: 7pt; }
th:first-child { width: 19pt; }
th:nth-child(3) { width: 21%; }
th:nth-child(4) { width: 29%; }
td:first-child, td:last-child, th:first-child { padding-right: 0; }
td:nth-child(4) { font-size: 7.5pt; }
.badge {
  display: block;
  width: 14pt;
  border: 1.3pt solid;
  border-radius: 50%;
  font-size: 6.5pt;
  font-weight: 700;
  line-height: 11.4pt;
  text-align: center;
}
.bar { height: 5pt; background: #5f7f9f; }
.gauge { position: relative; height: 5pt; margin: 2.5pt 0 3pt; background: #eceef0; }
.gauge > * { position: absolute; }
.mark { top: -2pt; width: 1pt; height: 9pt; background: #1a1a1a; }

.drivers { columns: 2 200px; column-gap: 24pt; font-size: 7.5pt; }
.driver { display: grid; grid-template-columns: 54% 1fr 32pt; gap: 6pt; padding-bottom: 2pt; break-inside: avoid; }
.driver .bar { margin-top: 2.5pt; }
.score { text-align: right; }
`;
