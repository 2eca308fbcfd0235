// The log explorer in the side bar. The server makes the tree, a page at a time.
import { setTimeout as delay } from "node:timers/promises";
import * as vscode from "vscode";
import { addressOf } from "./cases";
import { askFilter, filterWords } from "./filter";
import { CASE_SCHEME } from "./protocol";
import type { Filter, FilterChoices, NodeAddress, Page, TreeNode } from "./protocol";
import type { Server } from "./server";

const SETTLE_MS = 150;
const REVEAL_ATTEMPTS = 8;
const REVEAL_PATIENCE_MS = 3000;
const ICONS: Record<string, [string, string?]> = {
  log: ["database"],
  waiting: ["sync~spin"],
  broken: ["error", "problemsErrorIcon.foreground"],
  caveat: ["warning", "problemsWarningIcon.foreground"],
  deadlines: ["target"],
  late: ["history"],
  overdue: ["bell"],
  variants: ["type-hierarchy"],
  cases: ["list-unordered"],
  conforms: ["pass", "charts.green"],
  deviates: ["circle-slash", "charts.red"],
  more: ["ellipsis"],
};

/** `path` leads to its parent. */
type Item = TreeNode & NodeAddress;

function ownPath({ path, key }: Item): string[] {
  return key === undefined ? path : [...path, key];
}

function idOf(uri: string, path: string[]): string {
  return JSON.stringify([uri, ...path]);
}

export class Explorer implements vscode.TreeDataProvider<Item> {
  private readonly changes = new vscode.EventEmitter<void>();
  readonly onDidChangeTreeData = this.changes.event;
  private readonly view: vscode.TreeView<Item>;
  /** How many pages are shown, where that is more than one. */
  private readonly pages = new Map<string, number>();
  private timer?: NodeJS.Timeout;
  private refreshes = 0;
  /** The last active file that had a log. */
  model?: string;
  filter: Filter = {};

  constructor(
    private readonly server: Server,
    context: vscode.ExtensionContext,
  ) {
    this.view = vscode.window.createTreeView("tpn.explorer", { treeDataProvider: this });
    context.subscriptions.push(
      this.view,
      this.changes,
      this.onDidChangeTreeData(() => this.refreshes++),
      vscode.commands.registerCommand("tpn.showMore", (id: string) => {
        this.pages.set(id, (this.pages.get(id) ?? 1) + 1);
        this.changes.fire();
      }),
      vscode.window.onDidChangeActiveTextEditor(() => this.follow()),
      server.onStatus(({ uri }) => {
        if (uri !== this.model) return this.follow();
        clearTimeout(this.timer);
        this.timer = setTimeout(() => this.changes.fire(), SETTLE_MS);
      }),
    );
    this.follow();
  }

  /** Opens the view, and in it this node. */
  async show(address?: NodeAddress): Promise<void> {
    if (address) this.turnTo(address.uri);
    await vscode.commands.executeCommand("tpn.explorer.focus");
    if (!address) return;
    // A filter may hide the very cases that were asked for.
    if (filterWords(this.filter)) this.setFilter({});
    await this.reveal(address);
  }

  /** VS Code drops a reveal that a refresh of the tree overtakes, so it is repeated until none does. */
  private async reveal(address: NodeAddress): Promise<void> {
    const id = idOf(address.uri, address.path);
    for (let attempt = 0; attempt < REVEAL_ATTEMPTS; attempt++) {
      const before = this.refreshes;
      const revealed = this.view.reveal(this.itemAt(address)!, { expand: true, focus: true });
      // A reveal that is overtaken may fail, or never end.
      await Promise.race([Promise.allSettled([revealed]), delay(REVEAL_PATIENCE_MS)]);
      await delay(SETTLE_MS);
      const [selected] = this.view.selection;
      // The user may have chosen one of its cases already.
      if (selected && idOf(selected.uri, selected.path) === id) return;
      if (selected && idOf(selected.uri, ownPath(selected)) === id && before === this.refreshes) return;
    }
  }

  async changeFilter(): Promise<void> {
    const uri = this.model;
    if (!uri) return this.show();
    const ask = (attribute?: string) => this.server.ask<FilterChoices>("tpn/filters", { uri, attribute });
    const change = await askFilter(this.filter, ask);
    if (change) this.setFilter({ ...this.filter, ...change });
  }

  setFilter(filter: Filter): void {
    const words = filterWords((this.filter = filter));
    this.view.message = words ? `Only cases ${words}` : undefined;
    void vscode.commands.executeCommand("setContext", "tpn.filtered", Boolean(words));
    this.pages.clear();
    this.changes.fire();
  }

  async getChildren(parent?: Item): Promise<Item[]> {
    const uri = parent?.uri ?? this.model;
    if (!uri) return [];
    const path = parent ? ownPath(parent) : [];
    const nodes: TreeNode[] = [];
    let left = Infinity;
    for (let pages = this.pages.get(idOf(uri, path)) ?? 1; pages && left > 0; pages--) {
      const params = { uri, path, filter: this.filter, offset: nodes.length };
      const page = await this.server.ask<Page>("tpn/explore", params);
      nodes.push(...(page?.nodes ?? []));
      left = (page?.total ?? 0) - nodes.length;
    }
    if (left > 0)
      nodes.push({ kind: "more", label: "Show more", detail: `${left.toLocaleString("en")} left` });
    return nodes.map((node) => ({ ...node, uri, path }));
  }

  getParent({ uri, path }: Item): Item | undefined {
    return this.itemAt({ uri, path });
  }

  getTreeItem(item: Item): vscode.TreeItem {
    const { uri, path, kind, label, detail, key } = item;
    const { None, Collapsed, Expanded } = vscode.TreeItemCollapsibleState;
    const startsOpen = ["log", "deadlines", "late"].includes(kind);
    const [icon, colour] = ICONS[kind] ?? ["circle-outline"];
    const address = { uri, log: Number(path[0]), case: item.case };
    return {
      id: key === undefined ? undefined : idOf(uri, ownPath(item)),
      label,
      description: detail,
      tooltip: item.tooltip ?? [label, detail].filter(Boolean).join(": "),
      collapsibleState: key === undefined ? None : startsOpen ? Expanded : Collapsed,
      iconPath: new vscode.ThemeIcon(icon, colour ? new vscode.ThemeColor(colour) : undefined),
      command:
        item.case !== undefined
          ? { title: "Open the Case", command: "tpn.openCase", arguments: [address] }
          : kind === "more"
            ? { title: label, command: "tpn.showMore", arguments: [idOf(uri, path)] }
            : undefined,
    };
  }

  /** Only enough of it to find it by its id. */
  private itemAt({ uri, path }: NodeAddress): Item | undefined {
    const key = path.at(-1);
    return key === undefined
      ? undefined
      : { kind: "", label: key, detail: "", key, uri, path: path.slice(0, -1) };
  }

  private follow(): void {
    const document = vscode.window.activeTextEditor?.document;
    if (document?.languageId !== "tpn") return;
    if (document.uri.scheme === CASE_SCHEME) this.turnTo(addressOf(document.uri).uri);
    else if (/^\s*log\s*"/m.test(document.getText())) this.turnTo(document.uri.toString());
  }

  private turnTo(model: string): void {
    if (model === this.model) return;
    this.model = model;
    this.setFilter({});
  }
}
