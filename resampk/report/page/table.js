// The searchable table. Rows are in order of rank, and ids only ever enter the page as text.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const columns = Object.values(data.columns);
const symbols = data.columns.symbol ?? [];
const nameOf = (gene) => symbols[gene]?.split(/\s*(?:\/\/\/|[;|])/)[0] || data.ids[gene];
const folded = data.ids.map((id, gene) => `${id}\n${symbols[gene] ?? ""}`.toLowerCase());
const chosen = new Uint8Array(data.ids.length);
const thousands = (count) => count.toLocaleString("en-US");
const FIRST_ROWS = 15;
let rowLimit = FIRST_ROWS;

function cellText(value) {
  if (typeof value === "boolean") return value ? "yes" : "";
  if (typeof value !== "number") return value ?? "";
  return value && Math.abs(value) < 0.001 ? value.toExponential(1) : String(value);
}

function showTable() {
  const wanted = byId("search").value.trim().toLowerCase();
  const onlyChosen = byId("only")?.checked;
  const rows = [];
  let count = 0;
  folded.forEach((id, gene) => {
    if (!id.includes(wanted) || (onlyChosen && !chosen[gene]) || ++count > rowLimit) return;
    const row = document.createElement("tr");
    row.classList.toggle("chosen", chosen[gene] === 1);
    row.insertCell().textContent = gene + 1;
    Object.assign(row.insertCell(), { textContent: data.ids[gene], title: data.ids[gene] });
    row.lastChild.dataset.symbol = symbols[gene] ? nameOf(gene) : "";
    columns.forEach((column, place) => {
      const className = [data.narrow[place] ? "" : "wide", column === symbols ? "text" : ""].join(" ");
      Object.assign(row.insertCell(), { textContent: cellText(column[gene]), className });
    });
    rows.push(row);
  });
  byId("rows").replaceChildren(...rows);
  byId("shown").textContent = `${thousands(rows.length)} of ${thousands(count)} shown`;
  byId("more").hidden = count <= rowLimit;
}

for (const control of document.querySelectorAll("#search, #only")) {
  control.addEventListener("input", () => {
    rowLimit = FIRST_ROWS;
    showTable();
  });
}
byId("more").addEventListener("click", () => {
  rowLimit += 100;
  showTable();
});
showTable();
