// Asking the server for whatever the page lacks: first a draft of everything, and then each in full.

/** `edits` is replaced and never changed, so an older one can be gone back to. `probe` is the receiver's place. */
const live = { edits: report.live.edits, probe: null, dragging: false, maps: new Map(), failed: new Set() };
const KEPT_CELLS = 20e6;

async function ask(what, body, signal) {
  const request = {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
    signal,
  };
  const response = await fetch(what, request).catch((error) => {
    throw signal?.aborted ? error : new Error("The server has stopped. Run raytrace view again.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/** One request at a time. `wanted()` lists jobs, the most pressing first: {key, what, body, use(answer)}. */
class Lane {
  constructor(wanted) {
    Object.assign(this, { wanted, running: null });
  }

  /** A draft is left to finish, or a long drag would show nothing. Slower work gives way at once. */
  async advance() {
    const job = this.wanted().find(({ key }) => !live.failed.has(key));
    if (this.running) {
      if (this.running.body.draft === false && this.running.key !== job?.key) this.running.stop.abort();
      return;
    }
    this.running = job && { ...job, stop: new AbortController() };
    showBusy();
    if (!job) return;
    const { signal } = this.running.stop;
    try {
      const answer = await ask(job.what, job.body, signal);
      await job.use(answer);
      showNotes(answer.notes ?? []);
    } catch (error) {
      if (!signal.aborted) {
        live.failed.add(job.key);
        say(error.message, true);
      }
    }
    this.running = null;
    viewer.steady = Boolean(state.fields) && (live.dragging || this !== mapLane);
    refresh(); // which advances every lane
    viewer.steady = false;
  }
}

function showBusy() {
  const job = mapLane.running ?? linkLane.running;
  Object.assign(byId("busy"), { hidden: !job, textContent: job?.body.draft === false ? "Refining…" : "Tracing…" });
}

let wallsSeen = { walls: null, number: 0, numbers: new Map() };

/** A short name for the layer with its walls as they are. */
function sceneKey() {
  const { walls } = live.edits;
  if (wallsSeen.walls !== walls) {
    const [text, { numbers }] = [JSON.stringify(walls), wallsSeen];
    if (!numbers.has(text)) numbers.set(text, numbers.size);
    wallsSeen = { walls, number: numbers.get(text), numbers };
  }
  return `${report.layers.indexOf(state.layer)} ${wallsSeen.number}`;
}

const mapKey = (sender) => `${sceneKey()} ${sender.radio.like} ${sender.position}`;
const sceneRequest = () => ({ layer: report.layers.indexOf(state.layer), walls: live.edits.walls });

function keepMap(key, map) {
  live.maps.delete(key);
  live.maps.set(key, map);
  while (live.maps.size > Math.max(KEPT_CELLS / map.loss.length, 1)) live.maps.delete(live.maps.keys().next().value);
}

function mapJob(sender, draft) {
  const key = mapKey(sender);
  const use = async ({ map }) => {
    sender.map = Object.assign(await unpackMap(map), { key, draft });
    if (!draft) keepMap(key, map);
  };
  return { key: `${key} ${draft}`, what: "map", body: { ...sceneRequest(), radio: sender.radio, draft }, use };
}

/** Many at once, each right where it serves. They stand as drafts, since an edit may make any part of one matter. */
function serviceJob(senders) {
  const keys = senders.map(mapKey);
  const use = async ({ maps }) => {
    await Promise.all(maps.map(unpackMap));
    senders.forEach((sender, index) => (sender.map = Object.assign(maps[index], { key: keys[index], draft: true })));
  };
  const body = { ...sceneRequest(), radios: senders.map(({ radio }) => radio) };
  return { key: keys.join(), what: "service", body, use };
}

const mapLane = new Lane(() => {
  const [{ layer }, key] = [state, sceneKey()];
  const use = ({ floor }) => (layer.edited = { ...floor, key });
  const floors = layer.edited?.key === key ? [] : [{ key, what: "floor", body: sceneRequest(), use }];
  const senders = layer.transmitters.toSorted((a, b) => isElsewhere(a) - isElsewhere(b));
  const stale = senders.filter((sender) => sender.map?.key !== mapKey(sender));
  const rough = live.dragging ? [] : senders.filter((sender) => sender.map?.draft && !stale.includes(sender));
  const many = stale.length > 2 && stale.length * layer.grid.places.length <= KEPT_CELLS ? [serviceJob(stale)] : [];
  const drafts = stale.map((sender) => mapJob(sender, true));
  return [...floors, ...many, ...drafts, ...rough.map((sender) => mapJob(sender, false))];
});

/** The transmitter on show, or else the best server at the receiver, or else the nearest. */
function probedSender() {
  const { transmitters, grid } = state.layer;
  const best = transmitters[state.fields?.server[cellAt(grid, live.probe)]];
  return state.chosen ?? best ?? nearest(transmitters, (sender) => apart(sender.position, live.probe));
}

const linkLane = new Lane(() => {
  const sender = live.probe && probedSender();
  if (!sender) return [];
  const key = `${mapKey(sender)} ${sender.power_dbm} to ${live.probe}`;
  const draft = state.link?.key !== key;
  if (!draft && (!state.link.draft || live.dragging)) return [];
  const use = ({ link }) => {
    if (live.probe) state.link = { ...link, key, sender };
  };
  const body = { ...sceneRequest(), radio: sender.radio, point: live.probe, draft };
  return [{ key: `${key} ${draft}`, what: "link", body, use }];
});
