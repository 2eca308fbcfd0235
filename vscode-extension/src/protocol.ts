// What the server offers beyond the Language Server Protocol. docs/architecture.md describes it.
import type { Location, WorkspaceEdit } from "vscode-languageclient/node";

export interface Place {
  uri: string;
  line: number;
}

export interface Status {
  uri: string;
  state: "checking" | "waiting" | "conforms" | "deviates" | "broken";
  summary: string;
}

export const TARGET_KINDS = ["event", "transition", "place", "deadline"] as const;
export type TargetKind = (typeof TARGET_KINDS)[number];

export interface Picture {
  title: string;
  svg: string;
  legend?: string;
  /** The map's level of detail, from 0, and how much it shows. */
  detail?: { level: number; levels: number; text: string };
}

export interface Step {
  transition: string;
  label: string;
  detail: string;
  /** Whether it has a valid time. */
  possible: boolean;
}

export interface Stepper {
  heading: string;
  steps: Step[];
  /** How many events have happened. */
  events: number;
  /** The lines of the trace's header and events; none outside a trace. */
  lines: number[];
}

/** The answer to `tpn/step`: a refusal, or the line for the cursor after the edit or in the new text. */
export interface Taken {
  refusal?: string;
  line?: number;
  edit?: WorkspaceEdit;
  text?: string;
}

/** A node of the explorer, by the keys that lead to it from the top. */
export interface NodeAddress {
  uri: string;
  path: string[];
}

export interface Preview {
  title: string;
  /** The name of the net, if there is one. */
  net: string;
  /** The nets to choose from, if the file is another tool's. */
  nets: string[];
  note: string;
  /** What the reader said of another tool's file. */
  warnings: string[];
  /** Of a log's case, as names and values. */
  attributes: [string, string][];
  /** Whether an error keeps something from being drawn. */
  broken: boolean;
  stylesheet: string;
  pictures: Picture[];
  targets: Partial<Record<TargetKind, Record<string, Location>>>;
  /** The cursor's event, from 0; -1 before the first, and outside a trace. */
  event: number;
  stepper: Stepper | null;
  /** For each red transition, its late cases. */
  late: Record<string, NodeAddress>;
  /** The log that the map shows. */
  map: NodeAddress | null;
}

/** From the extension to the preview's page. */
export type ShownPreview = Preview & { uri: string };

/** From the preview's page to the extension. */
export type PageMessage =
  | { kind: "ready" }
  | { kind: "save"; title: string }
  | { kind: "cursor"; line: number }
  | { kind: "level"; level: number }
  | { kind: TargetKind | "step" | "late" | "part" | "net"; name: string };

export const CASE_SCHEME = "tpn-case";
export const MEASURE_PRECISION = "tpn.measurePrecision";

export interface CaseAddress {
  uri: string;
  log: number;
  case: string;
}

export interface CaseChoice {
  name: string;
  verdict: string;
  log: number;
}

export interface Filter {
  activity?: string;
  attribute?: string;
  comparison?: string;
  value?: string;
  since?: string;
  until?: string;
}

export interface FilterChoices {
  activities: string[];
  attributes: string[];
  days: string[];
  values: [string, number][];
}

export interface TreeNode {
  kind: string;
  label: string;
  detail: string;
  tooltip?: string;
  /** Only on a node with children. */
  key?: string;
  /** Whether its children show without a click. */
  open?: boolean;
  case?: string;
}

export interface Page {
  nodes: TreeNode[];
  total: number;
}

export interface Row {
  line: number;
  severity: "error" | "warning" | "note";
  code: string;
  message: string;
}
