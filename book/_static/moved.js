// A link to something that has left this page goes on to where it is now.
const followMovedAnchor = () => {
  const moved = JSON.parse(document.getElementById("moved-anchors").textContent);
  const anchor = decodeURIComponent(location.hash.slice(1));
  if (Object.hasOwn(moved, anchor) && !document.getElementById(anchor)) {
    location.replace(moved[anchor]);
  }
};
document.addEventListener("DOMContentLoaded", followMovedAnchor);
window.addEventListener("hashchange", followMovedAnchor);
