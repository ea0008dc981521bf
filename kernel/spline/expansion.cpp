#include "spline/expansion.hpp"

namespace thbfit::detail {

void Expander::catch_up() {
  slices_.resize(basis_->size());
  place_.resize(basis_->size());
  changed_.assign(basis_->size(), 0);
  for (int id = 0; id < basis_->size(); ++id) {
    if (slices_[id].size == 0) continue;
    const auto is_changed = [&](const Term& parent) { return has_changed(parent.function); };
    if ((*basis_)[id].is_passive() && std::ranges::none_of(basis_->parents(id), is_changed)) {
      continue;
    }
    changed_[id] = 1;
    slices_[id] = {};
  }
}

/// Adds a function, expanded already, to the sum that starts at `begin` in `terms`.
void Expander::add(int function, double weight, std::size_t begin, Buffer<Term>& terms) {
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
  if (slices_[function].size > 0 || !(*basis_)[function].is_passive()) return;
  for (const Term& parent : basis_->parents(function)) expand(parent.function);
  const std::size_t begin = terms_.size();
  for (const auto& [parent, weight] : basis_->parents(function)) {
    if (weight != 0) add(parent, weight, begin, terms_);
  }
  slices_[function] = {begin, static_cast<int>(terms_.size() - begin)};
}

Buffer<Term> Expander::terms_of(int function) {
  expand(function);
  Buffer<Term> terms;
  add(function, 1, 0, terms);
  return terms;
}

void Expander::append(std::span<const int> functions, const double* weights, Buffer<Term>& terms) {
  for (const int function : functions) expand(function);
  const std::size_t begin = terms.size();
  for (std::size_t k = 0; k < functions.size(); ++k) add(functions[k], weights[k], begin, terms);
}

}  // namespace thbfit::detail
