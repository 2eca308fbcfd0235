// The log explorer in the side bar. The server makes the tree, a page at a time.
import * as vscode from "vscode";
import { addressOf } from "./cases";
import { askFilter, filterFlags } from "./filter";
import { CASE_SCHEME } from "./protocol";
import type { Filter, FilterChoices, NodeAddress, Page, TreeNode } from "./protocol";
import type { Server } from "./server";

const SETTLE_MS = 150;
const ICONS: Record<string, [string, string?]> = {
  log: ["database"],
  outdated: ["watch"],
  waiting: ["sync~spin"],
  broken: ["error", "problemsErrorIcon.foreground"],
  caveat: ["warning", "problemsWarningIcon.foreground"],
  deadlines: ["target"],
  late: ["history"],
  missing: ["diff-removed"],
  unexpected: ["diff-added"],
  why: ["lightbulb", "charts.yellow"],
  wait: ["clock", "charts.yellow"],
  trend: ["graph-line"],
  note: ["info"],
  picked: ["map"],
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
  private readonly filters = new vscode.EventEmitter<void>();
  readonly onFilter = this.filters.event;
  private readonly view: vscode.TreeView<Item>;
  /** The children of each node that has been opened, by its id. They stay until new ones are in. */
  private readonly opened = new Map<string, NodeAddress & { children: Promise<Item[]> }>();
  /** How many pages are shown, where that is more than one. */
  private readonly pages = new Map<string, number>();
  private timer?: NodeJS.Timeout;
  /** VS Code drops a reveal that a redraw overtakes, so the two take turns. */
  private turn: Promise<unknown> = Promise.resolve();
  /** The path of the node that was last asked for. The cases of a part of the map have a node only then. */
  private picked: string[] = [];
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
      this.filters,
      vscode.commands.registerCommand("tpn.showMore", (id: string) => {
        this.pages.set(id, (this.pages.get(id) ?? 1) + 1);
        void this.update();
      }),
      vscode.window.onDidChangeActiveTextEditor(() => this.follow()),
      server.onStatus(({ uri }) => {
        if (uri === this.model) this.updateSoon();
        else this.follow();
      }),
    );
    this.follow();
  }

  /** Opens the view, and in it this node. */
  async show(address?: NodeAddress): Promise<void> {
    if (address) this.turnTo(address.uri);
    await vscode.commands.executeCommand("tpn.explorer.focus");
    if (!address) return;
    this.picked = address.path;
    await this.reload();
    await this.inTurn(() => {
      // A view that has just come into sight redraws by itself. A reveal waits only for a redraw of ours.
      this.changes.fire();
      return this.view.reveal(this.itemAt(address)!, { expand: true, focus: true });
    });
  }

  /** The flags with which `tpn check` keeps to the filter, if this is the file that is explored. */
  filterFlags(file: string): string[] {
    return this.model && vscode.Uri.parse(this.model).fsPath === file ? filterFlags(this.filter) : [];
  }

  async changeFilter(): Promise<void> {
    const uri = this.model;
    if (!uri) return this.show();
    const ask = (attribute?: string) => this.server.ask<FilterChoices>("tpn/filters", { uri, attribute });
    const change = await askFilter(this.filter, ask);
    if (change) this.setFilter({ ...this.filter, ...change });
  }

  setFilter(filter: Filter): void {
    const isFiltered = filterFlags((this.filter = filter)).length > 0;
    void vscode.commands.executeCommand("setContext", "tpn.filtered", isFiltered);
    this.pages.clear();
    this.filters.fire();
    void this.update();
  }

  getChildren(parent?: Item): Promise<Item[]> | Item[] {
    const uri = parent?.uri ?? this.model;
    if (!uri) return [];
    const path = parent ? ownPath(parent) : [];
    return this.opened.get(idOf(uri, path))?.children ?? this.load({ uri, path });
  }

  getParent({ uri, path }: Item): Item | undefined {
    return this.itemAt({ uri, path });
  }

  getTreeItem(item: Item): vscode.TreeItem {
    const { uri, path, kind, label, detail, key } = item;
    const { None, Collapsed, Expanded } = vscode.TreeItemCollapsibleState;
    const [icon, colour] = ICONS[kind] ?? ["circle-outline"];
    const address = { uri, log: Number(path[0]), case: item.case };
    return {
      id: (key ?? item.case) === undefined ? undefined : idOf(uri, [...path, key ?? item.case!]),
      label,
      description: detail,
      tooltip: item.tooltip ?? [label, detail].filter(Boolean).join(": "),
      collapsibleState: key === undefined ? None : item.open ? Expanded : Collapsed,
      iconPath: new vscode.ThemeIcon(icon, colour ? new vscode.ThemeColor(colour) : undefined),
      command:
        item.case !== undefined
          ? { title: "Open the Case", command: "tpn.openCase", arguments: [address] }
          : kind === "more"
            ? { title: label, command: "tpn.showMore", arguments: [idOf(uri, path)] }
            : undefined,
    };
  }

  private load({ uri, path }: NodeAddress): Promise<Item[]> {
    const children = this.fetch({ uri, path }).catch((error: Error) => [
      { kind: "broken", label: error.message, detail: "", uri, path },
    ]);
    this.opened.set(idOf(uri, path), { uri, path, children });
    return children;
  }

  private async fetch({ uri, path }: NodeAddress): Promise<Item[]> {
    const nodes: TreeNode[] = [];
    let left = Infinity;
    for (let pages = this.pages.get(idOf(uri, path)) ?? 1; pages && left > 0; pages--) {
      const params = { uri, path, filter: this.filter, picked: this.picked, offset: nodes.length };
      const page = await this.server.ask<Page>("tpn/explore", params);
      nodes.push(...(page?.nodes ?? []));
      left = (page?.total ?? 0) - nodes.length;
    }
    // A status tells when a log has been checked, but not when the work below it is done.
    if (path.length && nodes.some(({ kind }) => kind === "waiting")) this.updateSoon();
    if (left > 0)
      nodes.push({ kind: "more", label: "Show more", detail: `${left.toLocaleString("en")} left` });
    return nodes.map((node) => ({ ...node, uri, path }));
  }

  /** Asks again for all that has been opened, and tells whether any of it has changed. */
  private async reload(): Promise<boolean> {
    const lists = [...this.opened.values()].map((node) => Promise.all([node.children, this.load(node)]));
    return (await Promise.all(lists)).some(([old, now]) => JSON.stringify(old) !== JSON.stringify(now));
  }

  private updateSoon(): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => void this.update(), SETTLE_MS);
  }

  private async update(): Promise<void> {
    if (await this.reload()) await this.inTurn(() => this.changes.fire());
  }

  private inTurn(action: () => unknown): Promise<unknown> {
    const done = this.turn.then(action);
    this.turn = Promise.allSettled([done]);
    return done;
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
    this.picked = [];
    this.opened.clear();
    this.setFilter({});
    void this.inTurn(() => this.changes.fire());
  }
}
