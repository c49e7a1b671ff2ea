// A Leaflet map of devices. Leaflet takes HTML, so all text goes in as DOM nodes made by `node`.
import { leaflet as L } from "nicegui-leaflet";

const CLUSTER_PIXELS = 44;
const DEEPEST = 17;
const MOST_LISTED = 12;

function node(tag, className, text, ...children) {
  const made = Object.assign(document.createElement(tag), { className, textContent: text });
  made.append(...children);
  return made;
}

function ring(steps) {
  const points = [];
  for (let i = 0, lat = 0, lng = 0; i < steps.length; i += 2) {
    points.push([(lat += steps[i]) / 100, (lng += steps[i + 1]) / 100]);
  }
  return points;
}

function entry({ name, href, tone, about }) {
  const link = Object.assign(node(href ? "a" : "b", "", name), href && { href });
  return node("div", "entry", "", node("span", `dot ${tone}`, ""), link, node("div", "faint", about));
}

// A ring divided among the states of the cluster's devices.
function clusterIcon(members) {
  const tones = {};
  for (const { tone } of members) tones[tone] = (tones[tone] ?? 0) + 1;
  let share = 0;
  const slices = Object.keys(tones)
    .sort()
    .map((tone) => `var(--${tone}) 0 ${(share += (100 * tones[tone]) / members.length)}%`);
  const count = new Intl.NumberFormat("en", { notation: "compact" }).format(members.length);
  const icon = node("div", "cluster", "", node("span", "", count));
  icon.style.background = `conic-gradient(${slices})`;
  return L.divIcon({ html: icon, className: "", iconSize: [36, 36] });
}

export default {
  // Leaflet adds classes to its element, and Vue would drop them from the outer one.
  template: `<div><div ref="inner"></div></div>`,
  props: { tileServer: String, tiles: Boolean, first: Array, track: Array, remember: Boolean },
  emits: ["ready"],
  created() {
    this.places = [];
  },
  async mounted() {
    const href = import.meta.resolve("nicegui-leaflet/leaflet/leaflet.css");
    await new Promise((onload) =>
      document.head.prepend(Object.assign(node("link", "", ""), { rel: "stylesheet", href, onload })),
    );
    this.map = L.map(this.$refs.inner, { minZoom: 1, maxZoom: DEEPEST, scrollWheelZoom: this.remember });
    this.map.attributionControl.setPrefix(false);
    L.control.scale({ imperial: this.remember }).addTo(this.map);
    this.land = L.layerGroup([], { attribution: "Outlines: Natural Earth" });
    this.streets = L.tileLayer(`${this.tileServer}/{z}/{x}/{y}.png`, {
      attribution: '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors',
      referrerPolicy: "origin", // OpenStreetMap's terms ask for it
    });
    this.markers = L.layerGroup().addTo(this.map);

    const asked = this.remember && location.hash.slice(1).split("/").map(parseFloat);
    this.steered = asked?.length === 3 && asked.every(Number.isFinite);
    this.map.setView(this.steered ? asked.slice(1) : [30, -20], this.steered ? asked[0] : 2);
    for (const type of ["pointerdown", "wheel", "keydown"]) {
      this.$el.addEventListener(type, () => (this.steered = true), { passive: true, capture: true });
    }
    this.map.on("moveend", this.draw);
    if (this.track.length) L.polyline(this.track, { className: "track", interactive: false }).addTo(this.map);
    this.resizes = new ResizeObserver(() => this.map.invalidateSize());
    this.resizes.observe(this.$el);
    this.background();
    this.add(this.first);
    this.$emit("ready");

    const renderer = L.svg({ pane: "tilePane", padding: 0.6 });
    for (const rings of await (await fetch("/outlines.json")).json()) {
      L.polygon(rings.map(ring), { className: "land", interactive: false, renderer }).addTo(this.land);
    }
  },
  unmounted() {
    this.resizes?.disconnect();
    this.map?.remove();
  },
  watch: { tiles: "background" },
  methods: {
    background() {
      this.map?.removeLayer(this.tiles ? this.land : this.streets).addLayer(this.tiles ? this.streets : this.land);
    },
    add(places) {
      for (const place of places) {
        this.places.push({ ...place, ...L.CRS.EPSG3857.latLngToPoint(L.latLng(place.at), 0) });
      }
      if (!this.map) return;
      const all = [...this.places.map((place) => place.at), ...this.track];
      if (all.length && !this.steered) {
        this.map.fitBounds(all, { padding: [36, 36], maxZoom: this.tiles ? 13 : 6, animate: false });
      }
      this.draw();
    },
    // Only what is in view becomes a marker, so their number depends on the window and not on the fleet.
    clusters() {
      const scale = 2 ** this.map.getZoom();
      const { min, max } = this.map.getPixelBounds();
      const cells = new Map();
      for (const place of this.places) {
        const [x, y] = [place.x * scale, place.y * scale];
        if (x < min.x - 200 || x > max.x + 200 || y < min.y - 200 || y > max.y + 200) continue;
        const cell = Math.floor(x / CLUSTER_PIXELS) * 1e6 + Math.floor(y / CLUSTER_PIXELS);
        cells.get(cell)?.push(place) ?? cells.set(cell, [place]);
      }
      // Neighbouring cells whose markers would overlap become one.
      const clusters = [];
      for (const members of [...cells.values()].sort((a, b) => b.length - a.length)) {
        const [x, y] = ["x", "y"].map((axis) => members.reduce((sum, one) => sum + one[axis], 0) / members.length);
        const near = clusters.find((other) => Math.hypot(other.x - x, other.y - y) * scale < CLUSTER_PIXELS * 0.8);
        if (near) near.members = near.members.concat(members);
        else clusters.push({ x, y, members });
      }
      return clusters;
    },
    draw() {
      if (this.remember && this.steered) {
        const { lat, lng } = this.map.getCenter();
        history.replaceState(null, "", `#${this.map.getZoom()}/${lat.toFixed(4)}/${lng.toFixed(4)}`);
      }
      this.markers.clearLayers();
      for (const { x, y, members } of this.clusters()) {
        const [first] = members;
        const alone = members.length === 1;
        const icon = alone
          ? L.divIcon({ html: node("div", `pin ${first.tone}`, ""), className: "", iconSize: [16, 16] })
          : clusterIcon(members);
        const title = alone ? first.name : `${members.length} devices`;
        const marker = L.marker(this.map.unproject([x, y], 0), { icon, title }).addTo(this.markers);
        const open = () => this.open(marker.getLatLng(), members);
        marker.on("click", open).on("keypress", (event) => event.originalEvent.key === "Enter" && open());
        if (alone && first.radius) {
          const style = { radius: first.radius, className: `radius ${first.tone}`, interactive: false };
          L.circle(first.at, style).addTo(this.markers);
        }
      }
    },
    open(at, members) {
      const bounds = L.latLngBounds(members.map((one) => one.at));
      if (members.length > 1 && this.map.getZoom() < DEEPEST && !bounds.getNorthEast().equals(bounds.getSouthWest())) {
        this.map.fitBounds(bounds, { padding: [80, 80] });
        return;
      }
      const list = node("div", "", "", ...members.slice(0, MOST_LISTED).map(entry));
      if (members.length > MOST_LISTED) list.append(node("div", "faint", `and ${members.length - MOST_LISTED} more`));
      this.map.openPopup(list, at, { maxHeight: 260, minWidth: 180, offset: [0, -2] });
      list.querySelector("a")?.focus({ preventScroll: true });
    },
  },
};
