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
    const button = explorer.querySelector("button");
    if (button) playWith(button, slider, show);
  }
});

// A whole run takes about twelve seconds. Moving the slider by hand stops it.
function playWith(button, slider, show) {
  let timer = null;
  const stop = () => {
    clearInterval(timer);
    timer = null;
    button.textContent = "Play";
  };
  const advance = () => {
    slider.stepUp();
    show();
    if (slider.value === slider.max) stop();
  };
  button.addEventListener("click", () => {
    if (timer !== null) return stop();
    if (slider.value === slider.max) slider.value = 0;
    show();
    button.textContent = "Pause";
    timer = setInterval(advance, Math.min(12000 / slider.max, 800));
  });
  slider.addEventListener("input", stop);
  button.hidden = false;
}
