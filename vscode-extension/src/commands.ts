// The commands that ask what they need, and then run a `tpn` command.
import { existsSync } from "node:fs";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import os from "node:os";
import path from "node:path";
import * as vscode from "vscode";
import { addressOf } from "./cases";
import type { Explorer } from "./explorer";
import { FOREIGN } from "./preview";
import { CASE_SCHEME, type Preview } from "./protocol";
import { ask, type Question } from "./questions";
import type { Server } from "./server";
import type { Tool } from "./tool";
import { iconless, unlinked } from "./words";

const LOG = /\.(csv|tsv|xes|xls[xmb]?|ods|parquet|zip)(\.gz)?$/i;

interface Format extends vscode.QuickPickItem {
  /** Of the suggested name. */
  ending: string;
  /** The command and its flags. The output's name comes right after them. */
  words: string[];
}

const format = (label: string, ending: string, words: string): Format => ({
  label,
  description: path.extname(`name${ending}`),
  ending,
  words: words.split(" "),
});
const SIMULATIONS = [
  format("Traces, with their net", "-runs.tpn", "simulate --to tpn -o"),
  format("A CSV log", "-runs.csv", "simulate --to csv -o"),
  format("An XES log", "-runs.xes", "simulate --to xes -o"),
];
const EXPORTS = [
  format("The net as PNML", ".pnml", "compile --to pnml -o"),
  format("The net for TINA", ".net", "compile --to tina -o"),
  format("The net as a picture", ".svg", "compile --to svg -o"),
  format("The net for Graphviz", ".dot", "compile --to dot -o"),
  format("The report as a web page", "-report.html", "check --format html -o"),
  format("The deviations as a table", "-deviations.csv", "check --format csv -o"),
  format("The results as JSON", "-report.json", "check --format json -o"),
  format("The repaired log", "-repaired.xes", "check --summary --repaired"),
];

export class Commands {
  constructor(
    private readonly server: Server,
    private readonly tool: Tool,
    private readonly explorer: Explorer,
  ) {}

  async checkDeadline(given?: vscode.Uri): Promise<void> {
    const log = await inputFile(given, LOG, "The event log");
    if (!log) return;
    let model: string | undefined;
    const words = [
      "promise",
      "--json",
      `--home-zone=${Intl.DateTimeFormat().resolvedOptions().timeZone}`,
      log,
    ];
    await this.tool.run(`Setting a deadline on ${path.basename(log)}`, words, async (line) => {
      const said = JSON.parse(line) as Question | { wrote: string };
      if (!("wrote" in said)) return JSON.stringify(await ask(said));
      model = said.wrote;
      return "";
    });
    if (!model) return;
    await vscode.window.showTextDocument(vscode.Uri.file(model), { preview: false });
    await this.explorer.show();
  }

  async discover(given?: vscode.Uri): Promise<void> {
    const log = await inputFile(given, LOG, "The event log");
    if (log)
      await this.write(
        `Discovering a model of ${path.basename(log)}`,
        log,
        format("", ".tpn", "discover -o"),
      );
  }

  async convert(given?: vscode.Uri): Promise<void> {
    const net = await inputFile(given, FOREIGN, "The .pnml, .net, .bpmn or Roméo file");
    const flags = net && (await this.netFlag(net));
    if (!flags) return;
    const title = `Converting ${path.basename(net)}`;
    // The new file no longer shows what its reader guessed or left out.
    this.tool.showWarnings(
      (await this.write(title, net, format("", ".tpn", "compile --to tpn -o"), flags)) ?? "",
    );
  }

  async simulate(): Promise<void> {
    const model = await this.model();
    const chosen =
      model && (await vscode.window.showQuickPick(SIMULATIONS, { placeHolder: "Write the runs as" }));
    if (!chosen) return;
    const count = await vscode.window.showInputBox({
      prompt: "How many runs?",
      value: "10",
      validateInput: (text) => (/^[1-9]\d*$/.test(text) ? undefined : "Write a whole number, 1 or more"),
    });
    const flags = count && (await this.netFlag(model));
    if (flags) await this.write("Simulating", model, chosen, [`--count=${count}`, ...flags]);
  }

  async export(): Promise<void> {
    const model = await this.model();
    const chosen = model && (await vscode.window.showQuickPick(EXPORTS, { placeHolder: "What to export" }));
    if (!chosen) return;
    const flags = chosen.words[0] === "check" ? this.checkFlags(model) : await this.netFlag(model);
    if (flags) await this.write("Exporting", model, chosen, flags);
  }

  /** In a tab. It leaves no file: Export does. */
  async openReport(): Promise<void> {
    const model = await this.model();
    if (!model) return;
    const scratch = await mkdtemp(path.join(os.tmpdir(), "tpn-report-"));
    try {
      const [file, name] = [path.join(scratch, "report.html"), path.basename(model)];
      const words = ["check", model, "-o", file, ...this.checkFlags(model)];
      if ((await this.tool.run(`Checking ${name}`, words)) === undefined) return;
      const options = { enableScripts: true, enableFindWidget: true, localResourceRoots: [] };
      const panel = vscode.window.createWebviewPanel(
        "tpn.report",
        `Report of ${name}`,
        vscode.ViewColumn.One,
        options,
      );
      panel.webview.html = await readFile(file, "utf8");
    } finally {
      await rm(scratch, { recursive: true, force: true });
    }
  }

  /** The active net, or else the explorer's. */
  private async model(): Promise<string | undefined> {
    let active = activeFile();
    if (active?.scheme === CASE_SCHEME) active = vscode.Uri.parse(addressOf(active).uri);
    const isTpn = vscode.workspace.textDocuments.some(
      ({ uri, languageId }) => languageId === "tpn" && uri.toString() === active?.toString(),
    );
    const last = this.explorer.model;
    const known =
      isTpn || FOREIGN.test(active?.path ?? "") ? active : last ? vscode.Uri.parse(last) : undefined;
    return inputFile(known, FOREIGN, "The model");
  }

  private checkFlags(model: string): string[] {
    const settings = vscode.workspace.getConfiguration("tpn");
    const [budget, metric] = [settings.get<number>("budget"), settings.get<string>("metric")];
    return [`--budget=${budget}`, `--default-metric=${metric}`, ...this.explorer.filterFlags(model)];
  }

  /** Of several nets, the one at the cursor, or else the user's choice. Undefined if they cancel. */
  private async netFlag(model: string): Promise<string[] | undefined> {
    if (FOREIGN.test(model)) {
      const start = { uri: vscode.Uri.file(model).toString(), line: 0 };
      const nets = (await this.server.ask<Preview | null>("tpn/preview", start))?.nets ?? [];
      // A diagram may also have pools that cannot be read, so even a single net is named.
      if (nets.length < 2) return nets.map((net) => `--net=${net}`);
      const items = nets.map((net) => ({ label: iconless(net), net }));
      const chosen = await vscode.window.showQuickPick(items, { placeHolder: "Which pool or net?" });
      return chosen && [`--net=${chosen.net}`];
    }
    const editor = vscode.window.visibleTextEditors.find(({ document }) => document.uri.fsPath === model);
    if (editor?.document.languageId !== "tpn") return [];
    const place = { uri: editor.document.uri.toString(), line: editor.selection.active.line };
    const net = (await this.server.ask<Preview | null>("tpn/preview", place))?.net;
    return net ? [`--net=${net}`] : [];
  }

  /** Gives what the command printed, if it succeeded. */
  private async write(title: string, input: string, { ending, words }: Format, flags: string[] = []) {
    // The dialog asks before it gives the name of a file that exists.
    const output = await vscode.window.showSaveDialog({
      defaultUri: vscode.Uri.file(freeName(input, ending)),
    });
    const said = output && (await this.tool.run(title, [...words, output.fsPath, ...flags, input]));
    if (!output || said === undefined) return undefined;
    if (/\.(tpn|csv)$/i.test(output.path)) {
      await vscode.commands.executeCommand("vscode.open", output, { preview: false });
      if (ending === ".tpn") await vscode.commands.executeCommand("tpn.showPreview", output);
    } else void vscode.window.showInformationMessage(unlinked(`TPN wrote ${path.basename(output.fsPath)}.`));
    return said;
  }
}

/** Also one that is no text, such as a workbook. */
function activeFile(): vscode.Uri | undefined {
  const input = vscode.window.tabGroups.activeTabGroup.activeTab?.input as { uri?: vscode.Uri } | undefined;
  return input?.uri ?? vscode.window.visibleTextEditors[0]?.document.uri;
}

/** The given file, or the active one if its name fits, or one that the user picks. It is saved. */
async function inputFile(
  given: vscode.Uri | undefined,
  fits: RegExp,
  title: string,
): Promise<string | undefined> {
  const active = activeFile();
  let file = given ?? (active && fits.test(active.path) ? active : undefined);
  file ??= (await vscode.window.showOpenDialog({ title }))?.[0];
  const document = vscode.workspace.textDocuments.find(({ uri }) => uri.toString() === file?.toString());
  if (file && (document?.isDirty || document?.isUntitled)) {
    const question = `TPN works on saved files. Save ${path.basename(file.path)}?`;
    const agreed = await vscode.window.showWarningMessage(question, { modal: true }, "Save");
    file = agreed && (await vscode.workspace.save(file));
  }
  return file?.fsPath;
}

function freeName(input: string, ending: string): string {
  const stem = input.replace(/(\.[^./\\]+)?(\.gz)?$/i, "");
  for (let number = 1; ; number++) {
    const name = `${stem}${number > 1 ? `-${number}` : ""}${ending}`;
    if (!existsSync(name)) return name;
  }
}
