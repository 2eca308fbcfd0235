// The stepper below the net: back and forth through the trace, and a button for each next step.
import type { PageMessage, Preview, Step, Stepper } from "../protocol";
import { button, element } from "./section";

export class StepPanel {
  private readonly root = element("aside");
  private readonly heading = element("span");
  private readonly steps = element("div");
  private readonly back = button("◀", "Previous event", () => this.move(-1));
  private readonly forth = button("▶", "Next event", () => this.move(1));
  private stepper: Stepper | null = null;
  private listed = "";

  constructor(private readonly post: (message: PageMessage) => void) {
    this.root.id = "stepper";
    this.steps.className = "steps";
    this.root.append(element("div", this.back, this.forth, this.heading), this.steps);
  }

  show(stepper: Stepper | null, net: HTMLElement | undefined): void {
    this.stepper = stepper;
    if (!stepper || !net) return this.root.remove();
    if (this.root.parentElement !== net) net.append(this.root);
    this.heading.textContent = stepper.heading;
    this.back.toggleAttribute("disabled", !stepper.events);
    this.forth.toggleAttribute("disabled", stepper.events + 1 >= stepper.lines.length);
    this.back.style.display = this.forth.style.display = stepper.lines.length ? "" : "none";
    // A button that is replaced between the press and the release gets no click.
    if (this.listed !== (this.listed = JSON.stringify(stepper.steps)))
      this.steps.replaceChildren(...stepper.steps.map((step) => this.stepButton(step)));
  }

  private move(by: number): void {
    const line = this.stepper?.lines[this.stepper.events + by];
    if (!this.stepper || line === undefined) return;
    // A second click may come before the next preview.
    this.stepper.events += by;
    this.post({ kind: "cursor", line });
  }

  private stepButton({ transition, label, detail, possible }: Step): HTMLElement {
    const made = button(label, `Take the step ${label}`, () => this.post({ kind: "step", name: transition }));
    made.append(element("span", detail));
    made.toggleAttribute("disabled", !possible);
    return made;
  }
}

/** Marks the cursor's event, and gives each transition of the net what a click on it does. */
export function markParts(main: HTMLElement, net: HTMLElement | undefined, preview: Preview): void {
  const { event, stepper, late } = preview;
  for (const part of main.querySelectorAll<SVGElement>("[data-event]"))
    part.classList.toggle("current", Number(part.dataset.event) === event);
  const next = new Set(stepper?.steps.filter((step) => step.possible).map((step) => step.transition));
  for (const part of net?.querySelectorAll<SVGElement>("[data-transition]") ?? []) {
    const name = part.dataset.transition!;
    if (Object.hasOwn(late, name)) part.dataset.action = "late";
    else if (next.has(name) || (stepper?.steps.length && part.classList.contains("enabled")))
      part.dataset.action = "step";
    else delete part.dataset.action;
  }
}
