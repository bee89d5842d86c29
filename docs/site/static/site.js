// Marks whatever is too wide for its place, and works the sliders and the buttons.
const SCROLLERS = ".pst-scrollable-table-container, .equation, .highlight pre, .cell_output, .cell_output div";

function markIfCut(box) {
  const hidden = box.scrollWidth - box.clientWidth;
  box.toggleAttribute("data-more-right", hidden - box.scrollLeft > 1);
  box.toggleAttribute("data-more-left", box.scrollLeft > 1);
  if (hidden > 1) box.tabIndex = 0; // so that a keyboard can scroll it
}

function watch(box) {
  const observer = new ResizeObserver(() => markIfCut(box));
  for (const part of [box, ...box.children]) observer.observe(part);
  box.addEventListener("scroll", () => markIfCut(box));
}

function workSlider(slider) {
  const values = JSON.parse(slider.dataset.values);
  const input = slider.querySelector("input");
  const image = slider.closest("figure").querySelector("img");
  const narrow = slider.closest("figure").querySelector("source");
  const frame = (i, form) => `${slider.dataset.folder}/${form}${i}.png`;
  const formInView = narrow && matchMedia(narrow.media).matches ? "narrow/" : "";
  values.forEach((_, i) => (new Image().src = frame(i, formInView))); // so that the slider never waits
  input.addEventListener("input", () => {
    image.src = frame(input.value, "");
    if (narrow) narrow.srcset = frame(input.value, "narrow/");
    slider.querySelector("output").value = values[input.value];
    const settings = slider.closest("figure").querySelector("figcaption p").lastChild;
    const setting = new RegExp(`(${slider.firstChild.textContent.trim()} = )-?\\d+(\\.\\d+)?`);
    settings.textContent = settings.textContent.replace(setting, (_, name) => name + values[input.value]);
  });
}

function offerToCopy(code) {
  // In an example from the reference, the prompts and the output are left out.
  const lines = code.textContent.split("\n");
  const typed = lines.filter((line) => /^(>>>|\.\.\.) /.test(line)).map((line) => line.slice(4));
  const text = (lines[0].startsWith(">>> ") ? typed : lines).join("\n");
  const button = Object.assign(document.createElement("button"), { type: "button", textContent: "Copy", className: "copy" });
  button.addEventListener("click", () => navigator.clipboard.writeText(text).then(() => (button.textContent = "Copied")));
  if (navigator.clipboard) code.before(button);
}

// From a page on disk, a browser shows a notebook and does not save it, and only a script may be read.
function saveFromDisk(link) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    const script = Object.assign(document.createElement("script"), { src: `${link.href}.js` });
    script.addEventListener("load", () => {
      const href = URL.createObjectURL(new Blob([window.notebookText]));
      Object.assign(document.createElement("a"), { href, download: link.pathname.split("/").pop() }).click();
    });
    document.head.append(script);
  });
}

document.addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll(SCROLLERS).forEach(watch);
  document.querySelectorAll(".slider").forEach(workSlider);
  document.querySelectorAll(":is(.highlight-python, .highlight-sh, .doctest) pre").forEach(offerToCopy);
  if (location.protocol === "file:") document.querySelectorAll("a[download][href$=ipynb]").forEach(saveFromDisk);
});

// Paper is white, whatever the screen is.
let themeOnScreen;
addEventListener("beforeprint", () => {
  themeOnScreen = document.documentElement.dataset.theme;
  document.documentElement.dataset.theme = "light";
});
addEventListener("afterprint", () => (document.documentElement.dataset.theme = themeOnScreen));
