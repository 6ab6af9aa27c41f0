// The live view's edits: transmitters, walls, undo and saving.

const TOOLS = { link: "Link", wall: "Walls", add: "Add transmitter" };
const editor = { tool: "link", saved: live.edits, earlier: [], layer: null };

/** A transmitter on a ceiling belongs to the storey beneath it. */
const storeyOf = (z) =>
  Math.max(
    0,
    report.live.floors.findLastIndex((floor) => floor < z),
  );
const centimetres = (point) => point.map((value) => Math.round(100 * value) / 100);
const pickedWall = () => floorOf(state.layer).walls.find((wall) => wall.index === state.wall);

/** Lists each layer's transmitters as edited. One that has moved keeps its old map until the new one comes. */
function applyEdits() {
  for (const layer of report.layers) {
    const known = new Map(layer.transmitters.map((sender) => [sender.name, sender]));
    const inReach = ({ position }) =>
      Math.abs(storeyOf(position[2]) - floorOf(layer).number) <= (report.live.reach ?? Infinity);
    const radios = live.edits.radios.filter((radio) => radio.channels[layer.band_number] !== null && inReach(radio));
    layer.transmitters = radios.map((radio) => {
      const own = {
        radio,
        channel: String(radio.channels[layer.band_number]),
        antenna: report.live.antennas[radio.like],
      };
      return Object.assign(known.get(radio.name) ?? {}, radio, own);
    });
  }
}

function useEdits(edits) {
  live.edits = edits;
  live.failed.clear();
  applyEdits();
  for (const sender of state.layer.transmitters) sender.map = live.maps.get(mapKey(sender)) ?? sender.map;
  say("");
}

function edit(changes) {
  editor.earlier.push(live.edits);
  useEdits({ ...live.edits, ...changes });
  refresh();
}

function undo() {
  if (!editor.earlier.length || live.dragging) return;
  useEdits(editor.earlier.pop());
  refresh();
}

const withRadio = ({ name }, changes) =>
  live.edits.radios.map((radio) => (radio.name === name ? { ...radio, ...changes } : radio));

function changeTransmitter(sender, { channel, ...changes }) {
  const whole = clamp(Math.round(channel), 0, 1e7);
  if (channel !== undefined) changes.channels = sender.channels.with(state.layer.band_number, whole);
  edit({ radios: withRadio(sender, changes) });
}

function removeTransmitter({ name }) {
  if (live.edits.radios.length < 2) say("A study needs a transmitter. Add another first.", true);
  else edit({ radios: live.edits.radios.filter((radio) => radio.name !== name) });
}

/** A copy of the nearest transmitter, as high above this floor as that is above its own. */
function addTransmitter(point) {
  const { radios } = live.edits;
  const like =
    (state.chosen ?? nearest(state.layer.transmitters, ({ position }) => apart(position, point)))?.radio ?? radios[0];
  const rise = (floorOf(state.layer).heights?.[0] ?? 0) - (report.live.floors[storeyOf(like.position[2])] ?? 0);
  const z = Math.min(like.position[2] + rise, rise ? floorOf(state.layer).heights[1] - 0.05 : Infinity);
  let number = radios.length + 1;
  while (radios.some(({ name }) => name === `TX${number}`)) number++;
  const channels = like.channels.map((channel, band) => channel ?? (band === state.layer.band_number ? 1 : null));
  [editor.tool, state.chosen] = ["link", null];
  edit({ radios: [...radios, { ...like, name: `TX${number}`, position: centimetres([...point, z]), channels }] });
}

function transmitterAt(point) {
  const { transmitters } = state.layer;
  return (
    markerAt(
      transmitters.filter((sender) => !isElsewhere(sender)),
      point,
      13,
    ) ?? markerAt(transmitters, point, 13)
  );
}

function dragTransmitter(point) {
  const sender = transmitterAt(point);
  if (!sender) return null;
  const [x, y, z] = sender.position;
  return {
    move(to) {
      if (!live.dragging) editor.earlier.push(live.edits);
      live.dragging = viewer.hurried = true;
      const position = [...centimetres([x + to[0] - point[0], y + to[1] - point[1]]), z];
      useEdits({ ...live.edits, radios: withRadio(sender, { position }) });
      redraw();
      followChange();
    },
    end() {
      live.dragging = viewer.hurried = false;
      refresh();
    },
  };
}

function placeProbe(position) {
  live.probe = position;
  if (!position) pickLink(null);
  linkLane.advance();
}

function clickMap(point) {
  state.room = null;
  if (editor.tool === "add") addTransmitter(point);
  else if (editor.tool === "wall") {
    state.wall = floorOf(state.layer).walls[strokeAt(point, 10)?.[5]]?.index ?? null;
    refresh();
  } else if (!transmitterAt(point)) {
    placeProbe(markerAt(receivers(), point, 8)?.position ?? [...centimetres(point), state.layer.height]);
  }
}

function changeWalls(walls, material, thickness) {
  const changed = new Map(live.edits.walls.map((change) => [change.index, change]));
  for (const { index } of walls) changed.set(index, { index, material, thickness });
  edit({ walls: [...changed.values()].sort((a, b) => a.index - b.index) });
}

/** The storey's walls that were of the picked wall's material when the view opened. */
function wallsLikePicked() {
  const { walls } = report.floors[state.layer.floor];
  const { material } = walls.find((wall) => wall.index === state.wall);
  return walls.filter((wall) => wall.material === material);
}

function showWall() {
  const wall = pickedWall();
  byId("wall-card").hidden = editor.tool !== "wall";
  [byId("wall-hint").hidden, byId("wall-form").hidden] = [Boolean(wall), !wall];
  if (!wall || state.layer.edited?.key !== sceneKey()) return;
  const [select, alike] = [byId("wall-material"), wallsLikePicked()];
  if (![...select.options].some(({ value }) => value === wall.material))
    select.prepend(new Option(wall.material, wall.material));
  select.value = wall.material;
  showNumber("wall-thickness", 1000 * wall.thickness);
  const loss = wall.loss_db >= 200 ? "Nothing passes" : `${withUnit(wall.loss_db, "dB")} a crossing`;
  byId("wall-loss").textContent =
    `${loss} at ${state.layer.band}, head-on. Its doors and windows keep their materials.`;
  const text = `Apply to all ${alike.length} walls drawn as ${alike[0].material}`;
  Object.assign(byId("wall-all"), { hidden: alike.length < 2, textContent: text, title: text });
}

function watchWalls() {
  const group = ([label, names]) => element("optgroup", { label }, ...names.map((name) => new Option(name, name)));
  byId("wall-material").append(
    ...Object.entries(report.live.materials)
      .filter(([, names]) => names.length)
      .map(group),
  );
  byId("wall-material").onchange = (event) => changeWalls([pickedWall()], event.target.value, null);
  byId("wall-thickness").onchange = ({ target: { valueAsNumber } }) => {
    if (valueAsNumber >= 0.01 && valueAsNumber <= 5000)
      changeWalls([pickedWall()], byId("wall-material").value, valueAsNumber / 1000);
    else say("Give a thickness from 0.01 to 5000 mm.", true);
  };
  byId("wall-all").onclick = () => changeWalls(wallsLikePicked(), pickedWall().material, pickedWall().thickness);
}

function followChange() {
  if (editor.layer !== state.layer) {
    // The receiver keeps its place in plan, and takes the height of the new map.
    if (live.probe && editor.layer.height !== state.layer.height) live.probe = live.probe.with(2, state.layer.height);
    editor.layer = state.layer;
    pickLink(null);
  }
  for (const button of byId("tools").children) button.ariaPressed = button.value === editor.tool;
  byId("undo").disabled = !editor.earlier.length;
  byId("save").textContent = live.edits === editor.saved ? "Save study" : "Save study •";
  showWall();
  mapLane.advance();
  linkLane.advance();
}

/** A button that sends all the edits, and rests until they are answered. */
function sendEdits(id, what, waiting, use) {
  byId(id).onclick = async () => {
    const { edits } = live;
    byId(id).disabled = true;
    say(waiting);
    await ask(what, edits).then(
      (answer) => use(answer, edits),
      (error) => say(error.message, true),
    );
    byId(id).disabled = false;
    followChange();
  };
}

function watchEditor() {
  const pick = (tool) => {
    [editor.tool, state.wall] = [tool, null];
    refresh();
  };
  byId("tools").append(
    ...Object.entries(TOOLS).map(([value, text]) => element("button", { value, onclick: () => pick(value) }, text)),
  );
  byId("undo").onclick = undo;
  sendEdits("save", "save", "Saving…", ({ path }, edits) => {
    editor.saved = edits;
    say(`Saved ${path}`);
  });
  sendEdits("snapshot", "report", "Tracing every storey and band for the report…", ({ page }) => {
    download(new Blob([page], { type: "text/html" }), `${report.title}.html`);
    say("The report is in your downloads.");
  });
  addEventListener("keydown", (event) => {
    const typing = event.target.tagName === "INPUT";
    const action = (event.ctrlKey || event.metaKey) && { s: "save", z: !typing && "undo" }[event.key];
    if (!action) return;
    event.preventDefault();
    byId(action).click();
  });
  addEventListener("beforeunload", (event) => live.edits !== editor.saved && event.preventDefault());
  watchWalls();
}

async function openEditor() {
  document.body.classList.add("is-live");
  Object.assign(settings, {
    editable: ["position", "power_dbm", "channel"],
    change: changeTransmitter,
    remove: removeTransmitter,
  });
  applyEdits();
  await openReport();
  watchEditor();
  Object.assign(gestures, {
    grab: dragTransmitter,
    click: clickMap,
    cursor: (point) => (transmitterAt(point) ? "grab" : editor.tool === "wall" && strokeAt(point, 10) ? "pointer" : ""),
  });
  byId("receiver").onchange = (event) => placeProbe(receivers()[event.target.value]?.position ?? null);
  byId("link-close").onclick = () => placeProbe(null);
  viewer.changed = followChange;
  followChange();
  say("Drag a transmitter, and the map follows.");
}
