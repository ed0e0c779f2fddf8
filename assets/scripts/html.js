// The Html component of dashboard/components.py.

export function render({model, el}) {
  const draw = () => (el.innerHTML = model.object)
  const fade = () => el.classList.toggle("stale", model.stale)
  model.on("object", draw)
  model.on("stale", fade)
  draw()
  fade()
}
