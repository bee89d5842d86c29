// Filters the claims. The address holds the filters, so that a link, Back and Reload all show the same rows.
const PAGE = 200;
const form = document.getElementById("filters");
const body = document.querySelector("#ledger tbody");
const more = document.getElementById("more");
const claims = CLAIMS.data.map((row) => Object.fromEntries(CLAIMS.columns.map((name, i) => [name, row[i]])));

// The reports print .5839 where Python prints 0.5839.
const folded = (text) => text.toLowerCase().replaceAll("−", "-").replace(/(?<![\d.])0\./g, ".");

function marks(claim) {
  return [
    claim.repeats && `repeats ${claim.repeats}`,
    claim.weak && `weak: ${claim.weak}`,
    claim.doubtful === "True" && "doubtful in the scan",
  ].filter(Boolean);
}

for (const claim of claims) {
  const { report, source, item, published, reproduced, verdict, note } = claim;
  claim.text = folded([report, source, item, published, reproduced, verdict, note, ...marks(claim)].join(" "));
}

// A decimal also finds the values that round to it, as .7089 finds 0.70887.
function mentions(claim, word) {
  const places = /^-?\d*\.(\d+)$/.exec(word)?.[1].length;
  const roundsToIt = (value) => value !== "" && Number(Number(value).toFixed(places)) === Number(word);
  return claim.text.includes(word) || (places <= 20 && [claim.published, claim.reproduced].some(roundsToIt));
}

function offer(name, among, chosen) {
  const groups = new Map();
  for (const claim of among) {
    const label = name === "source" ? claim.report : "";
    groups.set(label, (groups.get(label) ?? new Set()).add(claim[name]));
  }
  if (chosen && !among.some((claim) => claim[name] === chosen)) groups.set("not found", new Set([chosen]));
  const entries = [...groups].flatMap(([label, values]) => {
    const options = [...values].sort().map((value) => new Option(value));
    const group = Object.assign(document.createElement("optgroup"), { label });
    group.append(...options);
    return label ? [group] : options;
  });
  form.elements[name].replaceChildren(new Option("any", ""), ...entries);
  form.elements[name].value = chosen;
}

function tableRow(claim) {
  const row = document.createElement("tr");
  const published = claim.published + (claim.doubtful === "True" ? "?" : "");
  const tolerance = claim.tolerance && Number(Number(claim.tolerance).toPrecision(2));
  for (const text of [claim.report, claim.source, claim.item, published, claim.reproduced, tolerance, claim.verdict]) {
    row.insertCell().textContent = text;
  }
  row.cells[6].className = claim.verdict;

  let cause = claim.note;
  if (claim.section) {
    cause = Object.assign(document.createElement("a"), { href: `${claim.report}.html#${claim.section}`, text: cause });
  }
  const parts = [cause, ...marks(claim)].filter(Boolean);
  row.insertCell().append(...parts.flatMap((part, i) => (i ? ["; ", part] : [part])));
  return row;
}

function show() {
  const limit = history.state?.limit ?? PAGE;
  const address = new URLSearchParams(location.search);
  const chosen = (name) => address.get(name) ?? "";
  const fits = (claim, name) => !chosen(name) || claim[name] === chosen(name);
  if (form.elements.words.value !== chosen("words")) form.elements.words.value = chosen("words");
  offer("report", claims, chosen("report"));
  offer("source", claims.filter((claim) => fits(claim, "report")), chosen("source"));
  offer("verdict", claims, chosen("verdict"));

  const words = folded(chosen("words")).split(/\s+/);
  const found = claims.filter(
    (claim) =>
      ["report", "source", "verdict"].every((name) => fits(claim, name)) &&
      words.every((word) => mentions(claim, word)),
  );
  body.replaceChildren(...found.slice(0, limit).map(tableRow));
  more.hidden = found.length <= limit;
  const count = `${found.length.toLocaleString("en")} of ${claims.length.toLocaleString("en")} claims match.`;
  const shown = more.hidden ? "" : ` The first ${limit.toLocaleString("en")} are shown.`;
  document.getElementById("count").textContent = count + shown;
}

form.addEventListener("input", (event) => {
  if (event.target.name === "report") form.elements.source.value = "";
  const query = new URLSearchParams([...new FormData(form)].filter(([, value]) => value)).toString();
  history.replaceState(null, "", query ? `?${query}` : location.pathname);
  show();
});
form.addEventListener("submit", (event) => event.preventDefault());
more.addEventListener("click", () => {
  history.replaceState({ limit: 4 * body.rows.length }, ""); // so that Back finds the reader's place
  show();
});
addEventListener("pageshow", show);
show();
