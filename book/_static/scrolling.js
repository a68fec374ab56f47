// Whatever scrolls sideways must be within reach of the keyboard.
const markScrollers = () => {
  for (const box of document.querySelectorAll(".bd-article :is(.math, .output, pre)")) {
    if (box.scrollWidth > box.clientWidth) box.tabIndex = 0;
  }
};
window.addEventListener("resize", markScrollers);
window.addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  markScrollers();
});
