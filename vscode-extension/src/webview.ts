// Runs inside the preview: shows the server's pictures, and reports clicks on their parts.
import type { PageMessage, Picture, Preview, TargetKind } from "./protocol";

declare function acquireVsCodeApi(): { postMessage(message: PageMessage): void };

const KINDS: TargetKind[] = ["event", "transition", "place"];
const CLICKABLE = KINDS.map((kind) => `[data-${kind}]`).join();
const host = acquireVsCodeApi();
let shownPictures = "";

function element(tag: string, ...children: (Node | string)[]): HTMLElement {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function section({ title, svg }: Picture): HTMLElement {
  const drawing = new DOMParser().parseFromString(svg, "text/html").querySelector("svg");
  if (!drawing) return element("section", element("h2", title));
  for (const part of drawing.querySelectorAll(CLICKABLE)) part.setAttribute("tabindex", "0");
  const made = element("section", element("h2", title), element("figure", drawing));
  made.style.setProperty("--natural-width", `${parseFloat(drawing.getAttribute("width") ?? "0")}px`);
  return made;
}

function show(preview: Preview): void {
  document.querySelector("h1")!.textContent = preview.title;
  document.querySelector("#note")!.textContent = preview.note;
  // While the text is half typed, the last pictures stay, dimmed.
  const outdated = document
    .querySelector("main")!
    .classList.toggle("outdated", preview.broken && shownPictures !== "");
  const pictures = JSON.stringify(preview.pictures);
  if (outdated || pictures === shownPictures) return; // Drawing them again would lose their scroll positions.
  shownPictures = pictures;
  document.querySelector("#picture-style")!.textContent = preview.stylesheet;
  document.querySelector("main")!.replaceChildren(...preview.pictures.map(section));
}

function jump({ target }: Event): void {
  const part = (target as Element).closest<SVGElement>(CLICKABLE);
  const kind = KINDS.find((kind) => part?.dataset[kind] !== undefined);
  if (part && kind) host.postMessage({ kind, name: part.dataset[kind]! });
}

window.addEventListener("message", ({ data }: MessageEvent<Preview>) => show(data));
document.addEventListener("click", jump);
document.addEventListener("keydown", (event) => event.key === "Enter" && jump(event));
host.postMessage({ kind: "ready" });
