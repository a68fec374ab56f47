// The calculation in steps, each with its value and its spreadsheet formula.
const Working = (() => {
  // In a formula, {name} stands for an earlier step's cell, or for a column of data.
  function quadratic(line, result) {
    const k = "({t}*{s})^2";
    if (line.weighted && !result.floored) {
      return [
        `{b}^2-${k}*(1/{Sxx}+1/{m})`,
        `{b}*({mean}-{yBar})+${k}*{xBar}/{m}`,
        `({mean}-{yBar})^2-${k}*(1/{W}+{xBar}^2/{m})`,
      ];
    }
    const own = result.floored ? "MIN({x})^2" : "1";
    return [`{b}^2-${k}/{Sxx}`, "{b}*({mean}-{yBar})", `({mean}-{yBar})^2-${k}*(1/{W}+${own}/{m})`];
  }

  function definitions(line, result, level) {
    const [A, H, C] = quadratic(line, result);
    const own = line.weighted ? "DEVSQ({readings})/{estimate}^2" : "DEVSQ({readings})";
    const rows = [
      ["n", "Standards, n", "COUNT({x})"],
      ["W", "Total weight, W", "SUM({w})"],
      ["xBar", "Mean concentration", "SUMPRODUCT({w}*{x})/{W}"],
      ["yBar", "Mean response", "SUMPRODUCT({w}*{y})/{W}"],
      ["Sxx", "Spread of the standards, Sxx", "SUMPRODUCT({w}*({x}-{xBar})^2)"],
      ["b", "Slope, b", "SUMPRODUCT({w}*({x}-{xBar})*({y}-{yBar}))/{Sxx}"],
      ["a", "Intercept, a", "{yBar}-{b}*{xBar}"],
      ["m", "Readings of the sample, m", "COUNT({readings})"],
      ["mean", "Their mean", "AVERAGE({readings})"],
      ["estimate", "Estimate", "({mean}-{a})/{b}"],
      ["squares", "Squared residuals of the standards", "SUMPRODUCT({w}*({y}-{a}-{b}*{x})^2)"],
      ["ownSquares", "Squares pooled from the sample", result.pooled ? own : "0"],
      ["df", "Degrees of freedom", result.pooled ? "{n}+{m}-3" : "{n}-2"],
      ["s", "Standard deviation, s", "SQRT(({squares}+{ownSquares})/{df})"],
      ["t", "Student's t", `TINV(1-${level},{df})`],
      ["A", "Coefficient A", A],
      ["H", "Coefficient H", H],
      ["C", "Coefficient C", C],
    ];
    const root = (sign) => `{xBar}+{H}/{A}${sign}SQRT(ABS({H}^2-{A}*{C}))/ABS({A})`;
    if (result.shape === "interval") {
      rows.push(["first", "Lower limit", root("-")], ["last", "Upper limit", root("+")]);
    } else if (result.shape === "two_rays") {
      rows.push(["first", "End of the lower ray", root("-")]);
      rows.push(["last", "Start of the upper ray", root("+")]);
    }
    return rows;
  }

  function steps(line, result, level) {
    const ends = result.roots.map((root) => line.xBar + root);
    const values = { ...line, ...result, first: Math.min(...ends), last: Math.max(...ends) };
    const column = (letter, size) => `${letter}2:${letter}${size + 1}`;
    const cells = {
      x: column("A", line.n),
      y: column("B", line.n),
      w: column("C", line.n),
      readings: column("D", result.m),
    };
    return definitions(line, result, level).map(([name, label, template], place) => {
      cells[name] = `F${place + 2}`;
      const formula = `=${template.replace(/\{(\w+)\}/g, (_, other) => cells[other])}`;
      return { label, value: values[name], cell: cells[name], formula };
    });
  }

  // Only numbers and our own words go into the sheet, and never the reader's headings.
  function sheet(line, readings, allSteps) {
    const rows = [["Concentration", "Response", "Weight", "Sample", "Step", "Value"]];
    for (let i = 0; i < Math.max(line.n, readings.length, allSteps.length); i += 1) {
      const weight = line.weighted ? `=1/A${i + 2}^2` : 1;
      const standard = i < line.n ? [line.points[i].x, line.points[i].y, weight] : ["", "", ""];
      rows.push([...standard, readings[i], allSteps[i]?.label, allSteps[i]?.formula]);
    }
    return rows.map((row) => row.join("\t")).join("\n");
  }

  return { steps, sheet };
})();
