// Shows the rows behind a cell of the matrix. Names enter the document only as text.
"use strict";
{
  const PAGE = 10;
  const panel = document.getElementById("cell");
  const headings = [...panel.querySelectorAll("th")];
  const buttons = [...document.querySelectorAll("#matrix button")];
  const [count, more] = ["cell-shown", "cell-more"].map((id) => document.getElementById(id));
  const all = JSON.parse(document.getElementById("assessed").textContent).map(
    ([cell, result, trace, sample, ...texts]) => ({ cell, result, trace, sample, texts }),
  );
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
  // Double quotes serve every shell, unless the name has something that one of them reads inside those.
  const quoted = (name) => (/["$`\\!]/.test(name) ? `'${name.replaceAll("'", "'\\''")}'` : `"${name}"`);
  let chosen = null;
  let limit = PAGE;

  const traceOf = (row) => {
    if (row.trace >= 0) return make("a", { href: `#trace-${row.trace}`, textContent: "trace" });
    if (row.sample < 0) return "";
    const options = `--contingency ${quoted(row.texts[0])} --sample ${row.sample} -o trace.csv --plot trace.png`;
    const details = make("details");
    details.append(
      make("summary", { textContent: "how to draw it" }),
      make("code", { textContent: `screener simulate STUDY ${options}` }),
    );
    return details;
  };

  const draw = () => {
    const own = all.filter((row) => row.cell === Number(chosen.dataset.cell));
    const filled = headings.map((_, k) => k === headings.length - 1 || own.some((row) => row.texts[k]));
    headings.forEach((heading, k) => (heading.hidden = !filled[k]));
    const lines = own.slice(0, limit).map((row) => {
      const line = make("tr", { className: row.result });
      row.texts.forEach((text, k) => {
        if (filled[k]) line.append(make("td", { textContent: text || "-", className: headings[k].className }));
      });
      line.insertCell().append(traceOf(row));
      return line;
    });
    panel.querySelector("tbody").replaceChildren(...lines);
    const total = Number(chosen.dataset.total);
    const rest = own.length < total ? `. This page holds the first ${own.length.toLocaleString("en")}, and "screener export RESULTS assessment" has them all` : "";
    count.textContent = `Showing ${lines.length.toLocaleString("en")} of ${total.toLocaleString("en")}${rest}`;
    more.hidden = own.length <= limit;
  };

  buttons.forEach((button) =>
    button.addEventListener("click", () => {
      [chosen, limit, panel.hidden] = [button, PAGE, false];
      buttons.forEach((other) => other.setAttribute("aria-pressed", other === button));
      panel.querySelector("h2").textContent = button.dataset.title;
      document.getElementById("requirement").textContent = `Requirement: ${button.title}.`;
      draw();
      panel.scrollIntoView({ block: "nearest" });
    }),
  );
  more.addEventListener("click", () => {
    limit += 200;
    draw();
  });
}
