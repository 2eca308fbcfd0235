// Runs inside the preview: shows the server's pictures, and reports clicks on their parts.
import { TARGET_KINDS, type PageMessage, type ShownPreview } from "../protocol";
import { CLICKABLE, element, Section } from "./section";
import { markParts, StepPanel } from "./stepper";

declare function acquireVsCodeApi(): { postMessage(message: PageMessage): void };

const host = acquireVsCodeApi();
const main = document.querySelector("main")!;
const nets = document.querySelector("select")!;
/** By title. They outlast their pictures, so that the zoom does. */
const sections = new Map<string, Section>();
const stepPanel = new StepPanel((message) => host.postMessage(message));
let shown: ShownPreview | undefined;

function sectionFor(title: string): Section {
  if (!sections.has(title)) sections.set(title, new Section(title, (message) => host.postMessage(message)));
  return sections.get(title)!;
}

function showHeading({ title, note, net, nets: choices, warnings, attributes }: ShownPreview): void {
  nets.hidden = choices.length < 2;
  nets.replaceChildren(...choices.map((name) => new Option(name, name, false, name === net)));
  document.querySelector("h1")!.textContent = nets.hidden ? title : "";
  document.querySelector("#note")!.textContent = note;
  document.querySelector("#warnings")!.replaceChildren(...warnings.map((warning) => element("li", warning)));
  const pairs = attributes.map(([name, value]) => element("div", element("dt", name), element("dd", value)));
  document.querySelector("dl")!.replaceChildren(...pairs);
}

function show(preview: ShownPreview): void {
  if (preview.uri !== shown?.uri) {
    sections.clear();
    main.replaceChildren();
  }
  const moved = preview.uri !== shown?.uri || preview.title !== shown.title || preview.event !== shown.event;
  shown = preview;
  showHeading(preview);
  // While the text is half typed, the last pictures stay, dimmed.
  if (main.classList.toggle("outdated", preview.broken && main.hasChildNodes())) return;
  document.querySelector("#picture-style")!.textContent = preview.stylesheet;
  const wanted = preview.pictures.map(({ title }) => sectionFor(title).root);
  // A section that is taken out and put back loses its scroll position.
  for (const root of [...main.children]) if (!wanted.includes(root as HTMLElement)) root.remove();
  wanted.forEach(
    (root, at) => main.children[at] !== root && main.insertBefore(root, main.children[at] ?? null),
  );
  for (const picture of preview.pictures) sectionFor(picture.title).show(picture);
  main.classList.toggle("stepping", Boolean(preview.stepper?.lines.length));
  stepPanel.show(preview.stepper, sections.get("Net")?.root);
  markParts(main, sections.get("Net")?.root, preview);
  if (moved) sections.get("Net")?.viewport.bringIntoSight(".enabled");
  if (moved) sections.get("Timeline")?.viewport.bringIntoSight(".current");
}

/** With a modifier key, or where there is nothing else to do, it finds the part in the text. */
function activate({ target, altKey, ctrlKey, metaKey }: MouseEvent | KeyboardEvent): void {
  const part = (target as Element).closest<SVGElement>(CLICKABLE);
  if (part?.dataset.part) return host.postMessage({ kind: "part", name: part.dataset.part });
  const kind = TARGET_KINDS.find((kind) => part?.dataset[kind] !== undefined);
  const action = altKey || ctrlKey || metaKey ? undefined : (part?.dataset.action as "step" | "late");
  if (part && kind) host.postMessage({ kind: action ?? kind, name: part.dataset[kind]! });
}

window.addEventListener("message", ({ data }: MessageEvent<ShownPreview>) => show(data));
nets.addEventListener("change", () => host.postMessage({ kind: "net", name: nets.value }));
document.addEventListener("click", activate);
document.addEventListener("keydown", (event) => event.key === "Enter" && activate(event));
host.postMessage({ kind: "ready" });
