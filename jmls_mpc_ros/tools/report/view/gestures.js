// Mouse, touch and keys on the canvas, as calls to `actions`.

function listenForGestures(canvas, actions) {
  const pointers = new Map();
  const gap = (a, b) => Math.hypot(...minus(a, b)) || 1;
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, [event.clientX, event.clientY]);
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
  canvas.onpointermove = ({ pointerId, clientX, clientY, shiftKey }) => {
    const [from, to] = [pointers.get(pointerId), [clientX, clientY]];
    if (!from) return;
    const [dx, dy] = minus(to, from);
    const other = [...pointers].find(([id]) => id !== pointerId)?.[1];
    pointers.set(pointerId, to);
    if (other) {
      actions.zoom(gap(to, other) / gap(from, other));
      actions.move(dx / 2, dy / 2);
    } else if (shiftKey) actions.move(dx, dy);
    else actions.turn(-0.4 * dx, 0.4 * dy);
  };
  canvas.onwheel = (event) => {
    if (document.activeElement !== canvas && !event.ctrlKey) return; // the page is being scrolled
    event.preventDefault();
    actions.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.0015)));
  };
  const keys = {
    ArrowLeft: () => actions.turn(5, 0),
    ArrowRight: () => actions.turn(-5, 0),
    ArrowUp: () => actions.turn(0, -5),
    ArrowDown: () => actions.turn(0, 5),
    "+": () => actions.zoom(1.2),
    "=": () => actions.zoom(1.2),
    "-": () => actions.zoom(1 / 1.2),
    ",": () => actions.step(-1),
    ".": () => actions.step(1),
    " ": actions.play,
    f: actions.follow,
    F: actions.follow,
  };
  canvas.onkeydown = (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  };
}
