#include "spline/expansion.hpp"

namespace thbfit::detail {

CellBasis::CellBasis(const Mesh& mesh, int cell)
    : along_x_(mesh.x().matrices(mesh[cell].level, mesh[cell].i)),
      along_y_(mesh.y().matrices(mesh[cell].level, mesh[cell].j)),
      frame_(mesh.box(cell)),
      p_(mesh.x().degree()),
      q_(mesh.y().degree()) {}

void CellBasis::evaluate(double s, double t, double* values) const {
  with_degrees(p_, q_, [&](auto p, auto q) {
    const Functional in_x = values_at(along_x_, p, s);
    const Functional in_y = values_at(along_y_, q, t);
    for (int b = 0; b <= q; ++b) {
      for (int a = 0; a <= p; ++a) values[(b * (p + 1)) + a] = in_x[a] * in_y[b];
    }
  });
}

void Expander::reset(const Basis& basis) {
  basis_ = &basis;
  slices_.assign(basis.size(), {});
  place_.resize(basis.size());
  terms_.clear();
}

/// Adds a function, expanded already, to the sum that starts at `begin` in `terms`.
void Expander::add(int function, double weight, std::size_t begin, std::vector<Term>& terms) {
  const auto add_active = [&](Term term) {
    std::size_t& place = place_[term.function];
    if (place >= begin && place < terms.size() && terms[place].function == term.function) {
      terms[place].weight += weight * term.weight;
    } else {
      place = terms.size();
      terms.push_back({term.function, weight * term.weight});
    }
  };
  const Slice slice = slices_[function];
  if (slice.size == 0) add_active({function, 1});
  for (int k = 0; k < slice.size; ++k) add_active(terms_[slice.begin + k]);
}

void Expander::expand(int function) {
  const Function& f = (*basis_)[function];
  if (!f.is_passive() || slices_[function].size > 0) return;
  basis_->for_each_parent(f, [&](int parent, double) { expand(parent); });
  const std::size_t begin = terms_.size();
  basis_->for_each_parent(f,
                          [&](int parent, double weight) { add(parent, weight, begin, terms_); });
  slices_[function] = {static_cast<int>(begin), static_cast<int>(terms_.size() - begin)};
}

std::vector<Term> Expander::terms_of(int function) {
  expand(function);
  std::vector<Term> terms;
  add(function, 1, 0, terms);
  return terms;
}

void Expander::append_values(int leaf, Point2 position, std::vector<Term>& terms) {
  const CellBasis cell(basis_->mesh(), leaf);
  LocalValues values;
  cell.evaluate(cell.frame().s(position.x), cell.frame().t(position.y), values.data());
  const std::span<const int> functions = basis_->functions_on(leaf);
  for (const int function : functions) expand(function);
  const std::size_t begin = terms.size();
  for (std::size_t k = 0; k < functions.size(); ++k) add(functions[k], values[k], begin, terms);
}

}  // namespace thbfit::detail
