// One picture of the preview, under its title and its buttons.
import { TARGET_KINDS, type PageMessage, type Picture } from "../protocol";
import { Viewport } from "./viewport";

export const CLICKABLE = [...TARGET_KINDS, "part"].map((kind) => `[data-${kind}]`).join();

export function element(tag: string, ...children: (Node | string)[]): HTMLElement {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

export function button(text: string, meaning: string, action: () => void): HTMLElement {
  const made = element("button", text);
  made.title = made.ariaLabel = meaning;
  made.addEventListener("click", action);
  return made;
}

export class Section {
  readonly root: HTMLElement;
  private readonly percent = element("output");
  readonly viewport = new Viewport((scale) => {
    this.percent.textContent = `${Math.round(100 * scale)} %`;
  });
  private readonly level = Object.assign(document.createElement("input"), {
    type: "range",
    ariaLabel: "Level of detail",
  });
  private readonly extent = element("span");
  private readonly detail = element("label", "Detail", this.level, this.extent);
  private readonly legend = element("footer");
  private svg?: string;

  constructor(title: string, post: (message: PageMessage) => void) {
    const { viewport } = this;
    const tools = element(
      "nav",
      button("−", "Zoom out", () => viewport.zoomOut()),
      this.percent,
      button("+", "Zoom in", () => viewport.zoomIn()),
      button("Fit", "Fit the whole picture", () => viewport.fit("whole")),
      button("Width", "Fill the width", () => viewport.fit("width")),
      button("Save", "Save as SVG", () => post({ kind: "save", title })),
    );
    this.level.addEventListener("input", () => post({ kind: "level", level: this.level.valueAsNumber }));
    const header = element("header", element("h2", title), tools);
    this.root = element("section", header, this.detail, viewport.frame, this.legend);
    this.root.dataset.title = title;
  }

  show({ svg, legend = "", detail }: Picture): void {
    this.legend.textContent = legend;
    this.detail.hidden = !detail || detail.levels < 2;
    this.extent.textContent = detail?.text ?? "";
    this.level.max = String((detail?.levels ?? 1) - 1);
    // An answer to an earlier position must not pull back the thumb that the user holds.
    if (document.activeElement !== this.level) this.level.value = String(detail?.level ?? 0);
    if (svg === this.svg) return;
    this.svg = svg;
    const drawing = new DOMParser().parseFromString(svg, "text/html").querySelector("svg") ?? undefined;
    for (const part of drawing?.querySelectorAll(CLICKABLE) ?? []) part.setAttribute("tabindex", "0");
    this.root.classList.toggle("empty", !drawing);
    this.root.style.setProperty("--natural-width", `${drawing?.viewBox.baseVal.width ?? 0}px`);
    this.viewport.show(drawing);
  }
}
