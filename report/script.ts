/** Runs in the page, and only adds the timeline's readings: all else shows without it. */
export const SCRIPT = `
for (const timeline of document.querySelectorAll(".timeline")) {
  const ends = timeline.dataset.ends.split(" ").map(Number);
  const cursor = timeline.querySelector(".cursor");
  const track = () => timeline.querySelector(".track").getBoundingClientRect();
  let shown = -1;
  const show = (step) => {
    shown = step;
    for (const lane of timeline.querySelectorAll(".lane"))
      lane.querySelector("output").textContent = lane.dataset.readings.split("|")[step] ?? "";
    cursor.hidden = step < 0;
    if (step < 0) return;
    const { left, width } = track();
    const middle = ((ends[step - 1] ?? 0) + ends[step]) / 2;
    cursor.style.left = left - timeline.getBoundingClientRect().left + middle * width + "px";
  };
  const point = ({ clientX }) => {
    const { left, width } = track();
    show(clientX < left ? -1 : ends.findIndex((end) => (clientX - left) / width <= end));
  };
  timeline.addEventListener("pointermove", point);
  timeline.addEventListener("pointerdown", point);
  timeline.addEventListener("mouseleave", () => show(-1));
  timeline.addEventListener("blur", () => show(-1));
  timeline.addEventListener("keydown", ({ key }) => {
    if (key === "ArrowRight") show(Math.min(shown + 1, ends.length - 1));
    if (key === "ArrowLeft") show(Math.max(shown - 1, 0));
  });
}
`;
