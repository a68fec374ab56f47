// Align the decimal points in each column of numbers, without adding a digit to any of them.
document.addEventListener("DOMContentLoaded", () => {
  const NUMBER = /^[−+-]?[\d,]+((?:\.\d+)?%?)$/;
  for (const body of document.querySelectorAll(".bd-article table.table tbody")) {
    const numbers = [...body.querySelectorAll("td.text-right")]
      .map((cell) => ({ cell, tail: NUMBER.exec(cell.textContent.trim())?.[1] }))
      .filter(({ tail }) => tail !== undefined);
    const longest = [];
    for (const { cell, tail } of numbers) {
      if (tail.length > (longest[cell.cellIndex] ?? "").length) longest[cell.cellIndex] = tail;
    }
    for (const { cell, tail } of numbers) {
      const wanted = longest[cell.cellIndex] ?? "";
      const [own, all] = [tail, wanted].map((text) => text.replace("%", ""));
      const sign = wanted.endsWith("%") && !tail.endsWith("%") ? "%" : "";
      (cell.lastElementChild ?? cell).dataset.padding = all.slice(own.length) + sign;
    }
  }
});
