// Each explorer holds its frames, which the library computed. The slider only chooses among them.
document.addEventListener("DOMContentLoaded", () => {
  for (const explorer of document.querySelectorAll(".explorer")) {
    const frames = JSON.parse(explorer.querySelector("script").textContent);
    const slider = explorer.querySelector("input");
    const show = () => {
      const frame = frames[slider.value];
      explorer.querySelector(".explorer-frame").innerHTML = frame.svg;
      explorer.querySelector(".explorer-value").textContent = frame.value;
      explorer.querySelector(".explorer-text").textContent = frame.text;
      slider.setAttribute("aria-valuetext", frame.value);
    };
    slider.addEventListener("input", show);
    slider.disabled = false;
    show();
  }
});
