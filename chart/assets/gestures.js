// Turns the mouse, fingers, the wheel and keys into movements of a chart.

/** A press that moves less than this is a click. */
const CLICK_WITHIN = 5;
const KEY_ZOOM = 1.5;

/** `chart` has `pan(pixels)`, `zoom(factor, x)`, `scroll(pixels)`, `hover(point)`, `click(point)` and `keys`. */
export function listen(element, chart) {
  const pointOf = ({ clientX, clientY }) => {
    const box = element.getBoundingClientRect();
    return { x: clientX - box.left, y: clientY - box.top };
  };
  const pressed = new Map();
  let travel = 0;

  element.addEventListener('pointerdown', (event) => {
    const point = pointOf(event);
    // The scroll bar is the browser's.
    if (event.button !== 0 || point.x >= element.clientWidth) return;
    travel = pressed.size === 0 ? 0 : Infinity;
    pressed.set(event.pointerId, point);
    element.setPointerCapture(event.pointerId);
  });

  element.addEventListener('pointermove', (event) => {
    const [before, point] = [pressed.get(event.pointerId), pointOf(event)];
    if (!before) {
      chart.hover(point);
      return;
    }
    const other = [...pressed].find(([id]) => id !== event.pointerId)?.[1];
    pressed.set(event.pointerId, point);
    travel += Math.hypot(point.x - before.x, point.y - before.y);
    if (other) {
      const apart = ({ x }) => Math.max(Math.abs(x - other.x), 30);
      chart.zoom(apart(point) / apart(before), other.x);
    } else if (travel >= CLICK_WITHIN) {
      chart.hover(null);
      chart.pan(before.x - point.x);
      // A finger scrolls up and down by the browser's own means.
      if (event.pointerType !== 'touch') chart.scroll(before.y - point.y);
    }
  });

  element.addEventListener('pointerup', (event) => {
    if (pressed.delete(event.pointerId) && travel < CLICK_WITHIN) chart.click(pointOf(event));
  });
  element.addEventListener('pointercancel', (event) => pressed.delete(event.pointerId));
  element.addEventListener('pointerleave', () => chart.hover(null));

  // A plain wheel is left to scroll the rows, and then the page.
  element.addEventListener('wheel', (event) => {
    const scale = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
    const [across, down] = [event.deltaX * scale, event.deltaY * scale];
    chart.hover(null);
    if (event.ctrlKey || event.metaKey) chart.zoom(2 ** (-Math.max(-50, Math.min(down, 50)) / 120), pointOf(event).x);
    else if (event.shiftKey || Math.abs(across) > Math.abs(down)) chart.pan(across || down);
    else return;
    event.preventDefault();
  }, { passive: false });

  element.addEventListener('keydown', (event) => {
    const stride = element.clientWidth / (event.shiftKey ? 2 : 10);
    const action = {
      ArrowLeft: () => chart.pan(-stride),
      ArrowRight: () => chart.pan(stride),
      '+': () => chart.zoom(KEY_ZOOM),
      '=': () => chart.zoom(KEY_ZOOM),
      '-': () => chart.zoom(1 / KEY_ZOOM),
      ...chart.keys,
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  });
}
