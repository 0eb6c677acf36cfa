// Whatever has more to the side than fits says so, since a scroll bar may be hidden.
function markScrolling() {
  for (const box of document.querySelectorAll(".scroll")) {
    box.previousElementSibling.classList.toggle("needed", box.scrollWidth > box.clientWidth + 1);
  }
}
